"""Who each row of a sheet or roster is about, and which group they are in."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeVar

from autograder.instructor.platforms.sheets.table import Row, Table, tidy
from rslab.errors import UserError

T = TypeVar("T")
Columns = dict[str, list[int]]

# Headings are compared in lower case, without spaces or punctuation.
_ROLES = {
    "name": "student name fullname studentname displayname",
    "first": "firstname givenname forename",
    "last": "lastname surname familyname",
    "email": "email emailaddress mail",
    "login": "sisloginid username login loginid netid",
    "id": "id studentid userid lmsuserid canvasuserid",
    "number": "sisuserid idnumber studentnumber orgdefinedid",
    "participant": "identifier anonymousid",
}
_ROLE_OF = {heading: role for role, headings in _ROLES.items() for heading in headings.split()}
_GROUP_HEADINGS = "group", "groups", "groupname", "team", "teamname"


@dataclass(frozen=True)
class Person:
    row: Row
    name: str
    email: str
    login: str
    platform_id: str
    """What a download calls this person."""
    participant: str
    """An id that holds for one assignment only."""
    ids: tuple[str, ...]

    @property
    def label(self) -> str:
        known_as = self.participant or self.platform_id or self.email
        return f"{self.name} ({known_as})" if self.name and known_as else self.name or known_as

    def is_hidden_as(self, name: str) -> bool:
        """Whether the name is only the word before the number, as in an anonymous download."""
        return bool(self.participant) and bare(name) + self.participant == bare(self.row[0])


@dataclass(frozen=True)
class ClassSheet:
    table: Table
    platform: str
    people: list[Person]
    places: dict[str, int] = field(default_factory=dict)
    """Columns that the platform knows by their position, under its own names for them."""
    possible_group_columns: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not self.people:
            name = self.table.path.name
            raise UserError(f"{name} lists no students below its header: export it again.")

    @cached_property
    def identifying(self) -> set[int]:
        """The columns that say who a row is about."""
        found = {i for columns in roles(self.table).values() for i in columns}
        found |= {i for role, i in self.places.items() if role in _ROLES}
        return found | {0} if self.people[0].participant else found

    @cached_property
    def group_columns(self) -> tuple[int, ...]:
        """The column that is headed as the groups', if there is one."""
        column = self.column(*_GROUP_HEADINGS)
        return () if column is None else (column,)

    def column(self, *headings: str) -> int | None:
        """The first column with one of these headings."""
        wanted = {bare(heading) for heading in headings}
        texts = self.table.header.texts
        return next((i for i, text in enumerate(texts) if bare(text) in wanted), None)

    def require_same_person(self, person: Person, name: str) -> None:
        """Stop if a participant number has led to a row with a wholly different name."""
        if not person.is_hidden_as(name) and names_differ(name, person.name):
            raise UserError(
                f"{self.table.where(person.row)}: participant {person.participant} is "
                f"{person.name!r} here, but {name!r} in the download. Use the worksheet of the "
                "same assignment, with its column of groups if it has one."
            )

    @property
    def notices(self) -> list[str]:
        """What was assumed in reading the file."""
        table, name = self.table, self.table.path.name
        if table.encoding_assumed:
            return [
                f"{name} is not Unicode and was read as Windows-1252. "
                "If names look wrong, give its code page with --encoding."
            ]
        if table.tab and table.other_tabs:
            return [
                f"Only the sheet {table.tab.title!r} of {name} was read, not "
                f"{', '.join(map(repr, table.other_tabs))}. For another, save with that one open."
            ]
        return []


def same_name(one: str, other: str) -> bool:
    """Whether two names have the same words, in any order and however they are punctuated."""
    ours, theirs = (sorted(map(bare, name_key(name).split())) for name in (one, other))
    return bool(ours) and (ours == theirs or bare(one) == bare(other))


def names_differ(one: str, other: str) -> bool:
    """Whether two names share nothing but initials. They may be run together, as "doejane"."""
    # Only words in ASCII are compared, as a wrong code page garbles the others.
    ours, theirs = (
        {bare(word) for word in re.split("[ -]", name_key(name)) if word.isascii()} - {""}
        for name in (one, other)
    )
    shared = any(len(word) > 1 for word in ours & theirs)
    run_together = any(
        len(word) > 1 and word in bare(name)
        for words, name in ((ours, other), (theirs, one))
        for word in words
        if " " not in name
    )
    return bool(ours and theirs) and not (shared or run_together or ours == theirs)


def name_key(name: str) -> str:
    """Normalise a name: 'Doe, Jane' is 'jane doe', but 'José' and 'Jose' may be two people."""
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


def bare(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def role_of(heading: str) -> str | None:
    word = bare(heading)
    return _ROLE_OF.get(word) or ("email" if re.fullmatch("emailadres+e?", word) else None)


def roles(table: Table) -> Columns:
    found = [role_of(text) for text in table.header.texts]
    return {role: [i for i, one in enumerate(found) if one == role] for role in _ROLES}


def read_people(
    table: Table, columns: Columns | None = None, by_login: bool = False
) -> list[Person]:
    """One for each row that names somebody, but for a header that is repeated."""
    columns, headings = columns or roles(table), list(map(bare, table.header.texts))
    rows = (row for row in table.rows if list(map(bare, row.texts)) != headings)
    people = (_person(table, row, columns, by_login) for row in rows)
    return [one for one in people if one.ids or one.participant or one.name]


def _person(table: Table, row: Row, columns: Columns, by_login: bool) -> Person:
    def values(role: str) -> list[str]:
        return [row[column] for column in columns[role] if row[column] not in ("", "-")]

    def first(role: str) -> str:
        return next(iter(values(role)), "")

    name = first("name") or f"{first('first')} {first('last')}".strip()
    last, _, given = name.partition(",")
    login, own_id = plain_id(first("login")), plain_id(first("id"))
    platform_id = login if by_login else own_id or login
    if re.fullmatch(r"\d[.,]\d+E\+\d+", platform_id, re.IGNORECASE):
        raise UserError(
            f"{table.where(row)}: a spreadsheet has rounded the id to {platform_id}. "
            "Export the file again, and use it without opening it."
        )
    ids = [plain_id(text) for role in ("login", "id", "number", "email") for text in values(role)]
    return Person(
        row=row,
        name=f"{given} {last}".strip(),
        email=first("email"),
        login=login,
        platform_id=platform_id,
        participant=first("participant"),
        ids=tuple(ids),
    )


def plain_id(text: str) -> str:
    """Undo what spreadsheets do to an id: ="007", '007, #007, 7.0 and 1,007."""
    text = re.sub(r'^="(.*)"$', r"\1", unicodedata.normalize("NFKC", text)).lstrip("'#")
    if re.fullmatch(r"[1-9]\d{0,2}([,. ']\d{3})+", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


class Groups:
    """A sheet's `members` by group. Its column may be a guess, so match names by `called`."""

    def __init__(self, sheet: ClassSheet | None) -> None:
        columns = (sheet.group_columns or sheet.possible_group_columns) if sheet else ()
        spellings: dict[str, str] = {}

        def names(person: Person) -> set[str]:
            found = {person.row[i] for i in columns} - {"-"}
            if person.participant:
                return found
            # A list that was typed by hand may have "Red", "RED" and "Red." for one group.
            return {spellings.setdefault(_typed(name), name) for name in found}

        self.members = index_by(sheet.people if sheet else [], names)
        self._by_words = index_by(self.members, lambda name: [name_key(name)])
        self._by_letters = index_by(self.members, lambda name: [_letters(name)])

    def called(self, name: str) -> str:
        """The group that a download means by this name, or "". File names lose punctuation."""
        for found in (self._by_words.get(name_key(name)), self._by_letters.get(_letters(name))):
            if found and len(found) == 1:
                return found[0]
        return ""


def _typed(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def _letters(name: str) -> str:
    return bare(name.replace("amp;", ""))
