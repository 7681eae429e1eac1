"""Who each row of a sheet or roster is about."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from autograder.sheets.table import Row, Table, read_table, tidy
from rslab.errors import UserError

T = TypeVar("T")

# Headings are compared in lower case, without spaces or punctuation.
_ROLES = {
    "name": "student name fullname studentname displayname",
    "first": "firstname givenname forename",
    "last": "lastname surname familyname",
    "email": "email emailaddress mail",
    "login": "sisloginid username login loginid netid",
    "id": "id studentid userid lmsuserid",
    "number": "sisuserid idnumber studentnumber orgdefinedid",
    "participant": "identifier anonymousid",
}
_ROLE_OF = {heading: role for role, headings in _ROLES.items() for heading in headings.split()}
_CANVAS_TEST_STUDENT = {"student test", "test student"}


@dataclass(frozen=True)
class Person:
    row: Row
    name: str
    email: str
    login: str
    platform_id: str
    """Canvas's user id or Blackboard's username: what a download calls this person."""
    participant: str
    """An id that holds for one assignment only, such as Moodle's."""
    ids: tuple[str, ...]

    @property
    def label(self) -> str:
        known_as = self.participant or self.platform_id or self.email
        return f"{self.name} ({known_as})" if self.name and known_as else self.name or known_as


@dataclass(frozen=True)
class Sheet:
    table: Table
    platform: str | None
    people: list[Person]
    points_possible: Row | None
    identifying: set[int]
    """The columns that say who a row is about."""

    def column(self, *headings: str) -> int | None:
        """The first column with one of these headings."""
        wanted = {_bare(heading) for heading in headings}
        texts = self.table.header.texts
        return next((i for i, text in enumerate(texts) if _bare(text) in wanted), None)

    def require_same_person(self, person: Person, name: str) -> None:
        """Stop if Moodle's participant number has led to a row with a wholly different name."""
        # Only words in ASCII are compared, as a wrong code page garbles the others.
        ours, theirs = (
            set(filter(str.isascii, name_key(text).split())) for text in (name, person.name)
        )
        if ours and theirs and not ours & theirs:
            raise UserError(
                f"{self.table.where(person.row)}: participant {person.participant} is "
                f"{person.name!r} here, but {name!r} in the download. Use the worksheet of the "
                "same assignment."
            )

    @property
    def encoding_notice(self) -> str | None:
        if not self.table.encoding_assumed:
            return None
        return (
            f"{self.table.path.name} is not Unicode and was read as Windows-1252. "
            "If names look wrong, give its code page with --encoding."
        )


def name_key(name: str) -> str:
    """Equal for 'Doe, Jane' and 'jane doe', but not for 'José' and 'Jose', who may be two."""
    last, _, first = tidy(name).partition(",")
    return " ".join(re.sub(r"[_.]", " ", f"{first} {last}").replace("’", "'").casefold().split())


def id_key(identifier: str) -> str:
    return tidy(identifier).casefold()


def without_zeros(identifier: str) -> str:
    """An id as it is after a spreadsheet has taken it for a number."""
    key = id_key(identifier)
    return key.lstrip("0") or key if key.isdecimal() else key


def index_by(items: Iterable[T], keys: Callable[[T], Iterable[str]]) -> dict[str, list[T]]:
    """The items that have each key. An empty key matches nobody."""
    index: dict[str, list[T]] = {}
    for item in items:
        for key in set(keys(item)) - {""}:
            index.setdefault(key, []).append(item)
    return index


def read_sheet(path: Path, encoding: str | None = None) -> Sheet:
    table = read_table(path, lambda text: _role(text) is not None, encoding)
    headings = [_bare(text) for text in table.header.texts]
    platform = _platform(table, headings)
    columns: dict[str, list[int]] = {role: [] for role in _ROLES}
    for index, text in enumerate(table.header.texts):
        if role := _role(text):
            columns[role].append(index)
    if platform == "moodle" and not columns["participant"]:
        columns["participant"], columns["id"] = [0], []

    people: list[Person] = []
    points_possible = None
    for row in table.rows:
        if [_bare(text) for text in row.texts] == headings:
            continue
        person = _person(table, row, columns, platform)
        # Canvas translates the label "Points Possible", so the row is known by its numbers.
        if platform == "canvas" and not person.ids:
            if not people and any(text[:1].isdigit() for text in row.texts):
                points_possible = row
        elif person.ids or person.participant or (person.name and platform is None):
            is_test = platform == "canvas" and name_key(person.name) in _CANVAS_TEST_STUDENT
            if not is_test:
                people.append(person)
    if not people:
        raise UserError(f"{path.name} lists no students below its header: export it again.")
    identifying = {index for indices in columns.values() for index in indices}
    return Sheet(table, platform, people, points_possible, identifying)


def _bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def _role(heading: str) -> str | None:
    bare = _bare(heading)
    return _ROLE_OF.get(bare) or ("email" if re.fullmatch("emailadres+e?", bare) else None)


def _platform(table: Table, headings: list[str]) -> str | None:
    present = set(headings)
    if "id" in present and present & {"sisuserid", "sisloginid"}:
        return "canvas"
    if {"id", "section"} <= present and present & {"student", "lastname"}:
        return "canvas"
    # A translated Moodle worksheet still begins with "<the word for participant> 5678".
    translated = bool(table.rows) and all(
        re.fullmatch(r"[^\W\d][^\d]{9,}\d+", row[0]) for row in table.rows
    )
    if "identifier" in present or (translated and headings[0].startswith("id")):
        return "moodle"
    if "username" in present and any(re.search(r"\| ?\d+$", text) for text in table.header.texts):
        return "blackboard"
    return None


def _person(table: Table, row: Row, columns: dict[str, list[int]], platform: str | None) -> Person:
    def values(role: str) -> list[str]:
        return [row[column] for column in columns[role] if row[column] not in ("", "-")]

    def first(role: str) -> str:
        return next(iter(values(role)), "")

    name = first("name") or f"{first('first')} {first('last')}".strip()
    last, _, given = name.partition(",")
    participant = first("participant")
    if platform == "moodle":
        participant = "".join(re.findall(r"\d+$", participant))
    login, own_id = _plain_id(first("login")), _plain_id(first("id"))
    platform_id = login if platform == "blackboard" else own_id or login
    if re.fullmatch(r"\d[.,]\d+E\+\d+", platform_id, re.IGNORECASE):
        raise UserError(
            f"{table.where(row)}: a spreadsheet has rounded the id to {platform_id}. "
            "Export the file again, and use it without opening it."
        )
    ids = [_plain_id(text) for role in ("login", "id", "number", "email") for text in values(role)]
    return Person(
        row=row,
        name=f"{given} {last}".strip(),
        email=first("email"),
        login=login,
        platform_id=platform_id,
        participant=participant,
        ids=tuple(ids),
    )


def _plain_id(text: str) -> str:
    """Undo what spreadsheets do to an id: ="007", '007, #007, 7.0 and 1,007."""
    text = re.sub(r'^="(.*)"$', r"\1", unicodedata.normalize("NFKC", text)).lstrip("'#")
    if re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)
