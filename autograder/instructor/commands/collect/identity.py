"""Decide which student of the course each owner in a download is.

In doubt, one person is split over two ids and the instructor is told. Two are never merged.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from nbgrader.api import Gradebook, Student

from autograder.instructor.commands.collect.names import safe_id, unused
from autograder.instructor.platforms import named
from autograder.instructor.platforms.base import Owner
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Person,
    id_key,
    index_by,
    name_key,
    names_differ,
    without_zeros,
)
from autograder.instructor.store.collected import CollectedLab, StudentRecord
from autograder.instructor.store.marks import full_name
from rslab.errors import UserError


@dataclass(frozen=True)
class Identity:
    """The student that an owner in the download was taken to be, and their row of the roster."""

    student: str
    person: Person | None
    by_name_alone: bool


@dataclass
class _Known:
    id: str
    name: str = ""
    email: str = ""
    platform_id: str = ""


def known_names(gradebook: Gradebook, roster: ClassSheet | None) -> set[str]:
    """Everything that a known student is called, case-folded."""
    names = [
        name
        for student in gradebook.students
        for name in (student.id, student.lms_user_id, full_name(student))
    ]
    for person in roster.people if roster else []:
        names += [*person.ids, person.name]
    return {id_key(name) for name in names if name}


def identify(
    owners: list[Owner],
    roster: ClassSheet | None,
    gradebook: Gradebook,
    collection: CollectedLab,
    other_labs: Iterable[CollectedLab],
    folders: Iterable[str],
) -> dict[Owner, Identity]:
    """Give each owner a student id, and note it in the gradebook and the lab's record."""
    known = {name: _Known(name) for name in (*folders, *collection.students)}
    for row in gradebook.students:
        known[row.id] = _Known(row.id, full_name(row), row.email or "", row.lms_user_id or "")
    matcher = _Matcher(owners, roster, known, collection)
    identities = matcher.match(other_labs)
    for owner, identity in identities.items():
        _enrol(gradebook, owner, identity)
    for student, person in matcher.absentees():
        _enrol(gradebook, Owner("folder", student), Identity(student, person, by_name_alone=False))
    gradebook.db.commit()
    return identities


def find_students(rows: list[Person], gradebook: Gradebook, taken: set[str]) -> dict[Person, str]:
    """The student, not among `taken`, that each row of a list is about. New ones are enrolled."""
    known = [
        _Known(one.id, full_name(one), one.email or "", one.lms_user_id or "")
        for one in gradebook.students
    ]
    rules: list[tuple[Callable[[Person], str], Callable[[_Known], list[str]]]] = [
        (lambda row: row.email, lambda one: [one.email]),
        (lambda row: row.login, lambda one: [one.id, one.platform_id, one.email]),
        (lambda row: row.platform_id, lambda one: [one.platform_id]),
        (lambda row: row.platform_id, lambda one: [one.id]),
        (_roster_id, lambda one: [one.id]),
        (lambda row: name_key(row.name), lambda one: [name_key(one.name or one.id)]),
    ]
    found: dict[Person, str] = {}
    for of_row, of_student in rules:
        index = index_by(known, lambda one, keys=of_student: map(id_key, keys(one)))  # type: ignore[misc]
        for key, same in index_by(rows, lambda row, key=of_row: [id_key(key(row))]).items():  # type: ignore[misc]
            if len({row.label for row in same}) == 1 and len(index.get(key, [])) == 1:
                [student] = index[key]
                emails = {id_key(same[0].email), id_key(student.email)} - {""}
                is_free = student.id not in taken and student.id not in found.values()
                if same[0] not in found and is_free and len(emails) < 2:
                    found |= dict.fromkeys(same, student.id)
    ids = {one.id.casefold() for one in known}
    for row in rows:
        if row not in found:
            found[row] = unused(_roster_id(row) or safe_id(row.platform_id or row.name), ids)
            ids.add(found[row].casefold())
        _enrol(gradebook, Owner("folder", found[row]), Identity(found[row], row, False))
        gradebook.db.flush()
    return found


class _Matcher:
    def __init__(
        self,
        owners: list[Owner],
        roster: ClassSheet | None,
        known: dict[str, _Known],
        collection: CollectedLab,
    ) -> None:
        self.owners, self.roster, self.known, self.collection = owners, roster, known, collection
        # On the platform's own sheet, another column may hold a number that is someone else's id.
        same_platform = bool(roster and owners and roster.platform == owners[0].platform)
        self.own_sheet = same_platform and named(owners[0].platform).keys_in_sheet
        self.keyless_sheet = same_platform and not self.own_sheet
        self.in_download = Counter(name_key(owner.name) for owner in owners)
        self.on_roster = index_by(roster.people if roster else [], lambda one: [name_key(one.name)])
        self.rows = index_by(roster.people if roster else [], self._roster_keys)
        self.by_name = index_by(known.values(), lambda one: [name_key(one.name)])
        self.by_id = index_by(
            known.values(), lambda one: map(id_key, (one.id, one.email, one.platform_id))
        )
        self.people = {owner: self._person(owner) for owner in owners}
        self.chosen: dict[Owner, Identity] = {}

    def match(self, other_labs: Iterable[CollectedLab]) -> dict[Owner, Identity]:
        """Apply the surest rule to everyone before the next, so that order decides nothing."""
        for collection in (self.collection, *other_labs):
            records = collection.students.items()
            collected = {key: student for student, record in records for key in record.keys.items()}
            for owner in self._unmatched():
                student = collected.get((owner.platform, owner.key))
                if student and (
                    collection is self.collection or self._carries_over(owner, student)
                ):
                    self._choose(owner, student)
        for rule in (self._by_identifier, self._by_name):
            for owner in self._unmatched():
                if student := rule(owner):
                    self._choose(owner, student, by_name=rule == self._by_name)
        taken = {student.casefold() for student in self.known}
        # A name that is a safe id as it stands has first call on that id.
        for owner in sorted(self._unmatched(), key=lambda one: safe_id(one.key) != one.key):
            student = unused(self._new_id(owner), taken)
            taken.add(student.casefold())
            self._choose(owner, student, by_name=not owner.lasting and not self._ids(owner))
        return {owner: self.chosen[owner] for owner in self.owners}

    def absentees(self) -> Iterator[tuple[str, Person]]:
        """New ids for those on the roster who handed in nothing and are not known already."""
        taken = {name.casefold() for name in (*self.known, *self.collection.students)}
        present = {person.row for person in self.people.values() if person}
        seen = set(self.by_id)
        for person in self.roster.people if self.roster else []:
            ids = set(map(id_key, (person.platform_id, person.login, person.email))) - {""}
            namesakes = self.by_name.get(name_key(person.name), [])
            may_be_known = any(not (one.email or one.platform_id) for one in namesakes)
            if ids and person.row not in present and not may_be_known and not ids & seen:
                student = unused(_roster_id(person) or safe_id(person.platform_id), taken)
                taken.add(student.casefold())
                seen |= ids
                yield student, person

    def _unmatched(self) -> list[Owner]:
        return [owner for owner in self.owners if owner not in self.chosen]

    def _carries_over(self, owner: Owner, student: str) -> bool:
        return owner.lasting and all(one.student != student for one in self.chosen.values())

    def _choose(self, owner: Owner, student: str, by_name: bool = False) -> None:
        record = self.collection.students.setdefault(student, StudentRecord())
        record.keys[owner.platform] = owner.key
        record.doubt = self._doubt(owner, student)
        by_name = by_name and bool(owner.name) and not record.doubt
        self.chosen[owner] = Identity(student, self.people[owner], by_name)

    def _roster_keys(self, person: Person) -> Iterator[str]:
        ids = [person.platform_id] if self.own_sheet else () if self.keyless_sheet else person.ids
        for kind, identifiers in (("participant", [person.participant]), ("id", ids)):
            for identifier in filter(None, identifiers):
                yield f"{kind} {id_key(identifier)}"
                yield f"unpadded {kind} {without_zeros(identifier)}"

    def _person(self, owner: Owner) -> Person | None:
        """The owner's row of the roster."""
        if self.roster is None:
            return None
        kind = "participant" if not owner.lasting else "id"
        for key in (f"{kind} {id_key(owner.key)}", f"unpadded {kind} {without_zeros(owner.key)}"):
            rows = self.rows.get(key, [])
            if len({(row.name, row.ids) for row in rows}) > 1:
                raise UserError(
                    f"{self.roster.table.where(rows[0].row)} and line {rows[1].row.line} give "
                    f"the id {owner.key} to two people: correct or delete one of them."
                )
            if rows and named(owner.platform).numbers_afresh:
                self.roster.require_same_person(rows[0], owner.name)
            if rows:
                return rows[0]
        name = name_key(owner.name)
        rows = self.on_roster.get(name, [])
        keyed = self.own_sheet and owner.lasting
        return rows[0] if len(rows) == self.in_download[name] == 1 and not keyed else None

    def _ids(self, owner: Owner) -> list[str]:
        """What is known to name this owner in every lab, surest first."""
        person = self.people[owner]
        return [*([owner.key] if owner.lasting else []), *(person.ids if person else [])]

    def _is_free(self, student: _Known, owner: Owner) -> bool:
        """Whether nothing shows the student to be somebody else."""
        record, person = self.collection.students.get(student.id), self.people[owner]
        if record and owner.platform in record.keys:
            # A hand-made folder may be spelt differently from one time to the next.
            in_use = any(other.student == student.id for other in self.chosen.values())
            if owner.platform != "folder" or in_use:
                return False
        # A number that only the download has may equal somebody else's username.
        if not named(owner.platform).keys_in_sheet and names_differ(
            student.name, self._name(owner)
        ):
            return False
        if owner.lasting and owner.platform != "folder" and student.platform_id:
            ids = [owner.key, person.login] if person and self.own_sheet else self._ids(owner)
            return id_key(student.platform_id) in map(id_key, ids)
        if person and person.email and student.email:
            return id_key(person.email) == id_key(student.email)
        return True

    def _by_identifier(self, owner: Owner) -> str | None:
        person = self.people[owner]
        logins = [person.email.partition("@")[0]] if person and person.email else []
        for identifier in self._ids(owner) + logins:
            found = [
                one
                for one in self.by_id.get(id_key(identifier), [])
                if self._is_free(one, owner)
                # An id that was made from a name is no evidence.
                and not (identifier in logins and one.name)
            ]
            exact = [one for one in found if identifier in (one.platform_id, one.id)]
            # Two ids with one address are one person, who was once collected without a roster.
            if len(exact or found) == 1 or (found and "@" in identifier):
                return (exact or found)[0].id
        return None

    def _by_name(self, owner: Owner) -> str | None:
        name = name_key(self._name(owner))
        if not name or self._has_namesake(owner) or name not in self.by_name:
            return None
        [student] = self.by_name[name]
        return student.id if self._is_free(student, owner) else None

    def _name(self, owner: Owner) -> str:
        person = self.people[owner]
        return person.name if person and person.name else owner.name

    def _has_namesake(self, owner: Owner) -> bool:
        name = name_key(self._name(owner))
        known = self.by_name.get(name, [])
        counts = self.in_download[name], len(self.on_roster.get(name, [])), len(known)
        return max(counts) > 1

    def _new_id(self, owner: Owner) -> str:
        person = self.people[owner]
        if owner.is_login:
            return safe_id(owner.key)
        if person and _roster_id(person):
            return _roster_id(person)
        if not owner.name:
            return safe_id(f"anonymous {owner.key}" if not owner.lasting else owner.key)
        name = safe_id(owner.name).lower()
        is_unique = not self._has_namesake(owner) and name not in self.known
        return name if is_unique and not owner.lasting else f"{name}-{safe_id(owner.key)}"

    def _doubt(self, owner: Owner, student: str) -> str:
        person = self.people[owner]
        others = any(one.id != student for one in self.by_name.get(name_key(owner.name), []))
        if not self._ids(owner) and not owner.name:
            return "Anonymous, so the id holds for this lab only."
        if not self._ids(owner) and (self._has_namesake(owner) or others):
            return (
                f"More than one student may be called {owner.name}, so this work has an id of its "
                "own. Its mark reaches the right row of this lab's sheet. To tell them apart "
                "across labs, collect with --roster and this lab's grading worksheet."
            )
        for twin in self.by_id.get(id_key(person.email), []) if person else []:
            if twin.id != student:
                return f"By the roster, this student also has the id {twin.id}. Both are kept."
        may_be_group = named(owner.platform).group_under_member
        if may_be_group and person and names_differ(owner.name, person.name):
            return (
                f"The download calls this student {owner.name}. If that is a group, collect again "
                "with --groups, so that every member gets the mark."
            )
        if self.roster and not person:
            return f"Not found in {self.roster.table.path.name}."
        return ""


def _roster_id(person: Person) -> str:
    login = (person.login or person.email).partition("@")[0]
    return login and safe_id(login)


def _enrol(gradebook: Gradebook, owner: Owner, identity: Identity) -> None:
    """Fill in what the gradebook lacks; what the instructor entered stays."""
    student = gradebook.db.get(Student, identity.student)
    if student is None:
        student = Student(id=identity.student)
        gradebook.db.add(student)
    person = identity.person
    name = person.name if person and person.name else owner.name
    # A download may give only "doejane", which a roster's real name improves on.
    if name and (not full_name(student) or (person and full_name(student) == owner.name)):
        first, _, last = name.rpartition(" ")
        student.first_name, student.last_name = first or None, last
    if person and person.email and not student.email:
        student.email = person.email
    if not student.lms_user_id:
        from_platform = owner.lasting and owner.platform != "folder"
        from_roster = person.platform_id if person else ""
        student.lms_user_id = owner.key if from_platform else from_roster or None
