"""Tell a group's work from a student's, and file it once for all of its members.

Work that the platform lists under the group gets an id of its own. Work that it lists under a
member stays under that member. Either way the lab's record says who gets the mark.
"""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from nbgrader.api import Gradebook, Student

from autograder.instructor.commands.collect.identity import Identity, find_students
from autograder.instructor.commands.collect.names import safe_id, unused
from autograder.instructor.platforms import named
from autograder.instructor.platforms.base import Claim, Owner
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Groups,
    Person,
    bare,
    id_key,
    same_name,
)
from autograder.instructor.store.collected import CollectedLab, StudentRecord
from autograder.instructor.store.marks import full_name
from rslab.errors import UserError

_NO_MEMBERS = (
    "This is a group's work, but no members are known: collect it again with a --roster or "
    "--groups that lists them."
)


@dataclass(frozen=True)
class Source:
    """The files of one name in the download."""

    owner: Owner
    claims: list[Claim]
    row: Person | None
    """The roster's row that may give their time."""
    addressee: str
    """The id that gets feedback sent back under this name."""


@dataclass
class _Group:
    name: str
    rows: list[Person]
    owner: Owner | None = None
    """The group itself, if the download has it."""
    under: list[Owner] = field(default_factory=list)
    """Members whose files bear the group's name."""


class Grouping:
    """Sorts a download's owners into groups and the `students` who are then to be identified.

    A roster's groups may be tutorial groups, so they count only where the download names them.
    Those of `listing` count always.
    """

    def __init__(
        self,
        files: dict[Owner, list[Claim]],
        roster: ClassSheet | None,
        listing: ClassSheet | None,
        collection: CollectedLab,
        gradebook: Gradebook,
        on_file: Collection[str],
    ) -> None:
        if listing and not listing.group_columns:
            raise UserError(f"{listing.table.path.name} names no groups: head a column 'group'.")
        self.roster, self.listing, self.collection = roster, listing, collection
        self.gradebook, self.on_file = gradebook, on_file
        self.sheet = listing or roster
        self._called = (found := Groups(self.sheet)).called
        self.listed = found.members
        people = self.sheet.people if self.sheet and self.listed else []
        self._names = {bare(row.name) for row in people} - {""}
        self._ids = {id_key(one) for row in people for one in row.ids}
        self.files = dict(files)
        self.notices: list[str] = []
        self._rows = {one.participant: one for one in roster.people} if roster else {}
        self.groups = {name: _Group(name, rows) for name, rows in self.listed.items() if listing}
        unsure = [owner for owner in files if not self._is_student(owner)]
        others = [owner for owner in unsure if not self._take_as_group(owner)]
        if self._is_all_groups(others, nobody_else=len(others) == len(files)):
            for owner in others:
                self.groups[f"\0{owner.key}"] = _Group(owner.name, [], owner)
        self._refuse_two_groups()
        self._correct_earlier_records()
        of_groups = {group.owner for group in self.groups.values()}
        self.students = [owner for owner in self.files if owner not in of_groups]
        keys = {owner.key for owner in self.students}
        # Members get their participant numbers, by which the mark returns to the worksheet.
        self.students += [
            Owner(roster.platform, row.participant, row.name, lasting=False)
            for row in self._member_rows()
            if roster and not listing and row.participant and row.participant not in keys
        ]

    def _is_student(self, owner: Owner) -> bool:
        if named(owner.platform).numbers_afresh:
            row = self._rows.get(owner.key)
            return not owner.name or bool(row and same_name(owner.name, row.name))
        return bare(owner.name) in self._names or (
            owner.is_login and id_key(owner.key) in self._ids
        )

    def _take_as_group(self, owner: Owner) -> bool:
        platform = named(owner.platform)
        name = self._called(owner.key if owner.is_login else owner.name)
        if name and platform.group_under_member:
            self._file_under(owner, name, "")
        elif name:
            group = self._group(name)
            if group.owner and owner.platform != "folder":
                raise UserError(
                    f"The download has two groups called {name!r}, numbered {group.owner.key} and "
                    f"{owner.key}: rename one on {platform.title}, and download both files again."
                )
            if group.owner:
                self.files[group.owner] = self.files[group.owner] + self.files.pop(owner)
            group.owner = group.owner or owner
        elif known := self._known_group(owner):
            self.groups[f"\0{owner.key}"] = _Group(self.collection.students[known].group, [], owner)
        elif platform.numbers_afresh and (row := self._rows.get(owner.key)):
            # Each member may have a copy, named "Group-Student".
            for dash in re.finditer("-", owner.name):
                name = self._called(owner.name[: dash.start()])
                if name and (self.listing or row in self.listed[name]):
                    self._file_under(owner, name, row.name)
                    return True
            return False
        else:
            return False
        return True

    def _is_all_groups(self, others: list[Owner], nobody_else: bool) -> bool:
        """Whether the other names are groups' too. Where numbers are reused, one group shows it."""
        if not others or not named(platform := others[0].platform).numbers_afresh:
            return False
        lists_groups = (
            self.roster and self.roster.platform == platform and self.roster.group_columns
        )
        return (
            any(group.owner for group in self.groups.values())
            or any(platform in record.group_keys for record in self.collection.students.values())
            or bool(lists_groups and self.listed and nobody_else)
        )

    def _group(self, name: str) -> _Group:
        return self.groups.setdefault(name, _Group(name, self.listed[name]))

    def _file_under(self, owner: Owner, group: str, own_name: str) -> None:
        member = replace(owner, name=own_name)
        self.files[member] = self.files.pop(owner)
        self._group(group).under.append(member)

    def _known_group(self, owner: Owner) -> str | None:
        records = self.collection.students.items()
        return next(
            (i for i, one in records if one.group_keys.get(owner.platform) == owner.key), None
        )

    def _member_rows(self) -> list[Person]:
        return [row for group in self.groups.values() for row in group.rows]

    def _refuse_two_groups(self) -> None:
        seen: dict[str, str] = {}
        for group in self.groups.values():
            for row in group.rows:
                other = seen.setdefault(id_key(row.label), group.name)
                if self.sheet and other != group.name:
                    raise UserError(
                        f"{self.sheet.table.where(row.row)}: {row.label} is in both {other!r} and "
                        f"{group.name!r}. List this lab's groups only."
                    )

    def _correct_earlier_records(self) -> None:
        """Turn the record of a group once collected as a student into a group's, marks kept."""
        owners = [group.owner for group in self.groups.values() if group.owner]
        members = self._membership()
        for student, record in self.collection.students.items():
            row = self.gradebook.db.get(Student, student)
            if not owners or not row or student not in self.on_file or student in members:
                continue
            platform = owners[0].platform
            was = Owner(platform, record.keys.get(platform, ""), full_name(row))
            by_number = was.key and named(platform).numbers_afresh and not self._is_student(was)
            if by_number or any(one.key == was.key for one in owners):
                record.group_keys[platform] = record.keys.pop(platform)
                record.group, row.lms_user_id = was.name, None

    def settle(
        self, identities: dict[Owner, Identity], other_labs: Iterable[CollectedLab]
    ) -> dict[str, list[Source]]:
        """Note each group's members in the lab's record, and say under which id all files go."""
        records, gradebook, on_file = self.collection.students, self.gradebook, self.on_file
        before = self._membership()
        students = {owner: one.student for owner, one in identities.items() if owner in self.files}
        of_row = {one.person: one.student for one in identities.values() if one.person}
        rest = [row for row in self._member_rows() if self.listing or row not in of_row]
        of_row |= find_students(rest, gradebook, set() if self.listing else set(of_row.values()))
        reusable = {i for lab in other_labs for i, one in lab.students.items() if one.group_keys}
        work: dict[str, list[Source]] = {}
        for group in self.groups.values():
            under = [students[owner] for owner in group.under]
            members = list(dict.fromkeys([*(of_row[row] for row in group.rows), *under]))
            for row in group.rows:
                _mend_name(gradebook, of_row[row], row, group.name)
            if group.owner:
                holder = self._own_id(group.owner, group.name, reusable)
                timed = next((row for row in group.rows if row.participant), None)
                work[holder] = [Source(group.owner, self.files[group.owner], timed, holder)]
            elif not (holder := self._holder(group, members, under, [*students.values()])):
                continue
            self._note(holder, group, members)
        gradebook.db.commit()

        holders = {member: i for i, one in records.items() for member in one.members}
        bearers = {owner for group in self.groups.values() for owner in group.under}
        for owner, student in students.items():
            holder = holders.get(student, student)
            record = records[holder]
            same_way = self.listing or owner in bearers or owner.platform in record.keys
            if record.group_keys or student in on_file or not same_way:
                holder = student
            addressee = holder if records[holder].shared_address else student
            person = identities[owner].person
            timed = person if person and person.participant == owner.key else None
            work.setdefault(holder, []).append(Source(owner, self.files[owner], timed, addressee))
        self._tell(before, {*on_file, *work})
        return work

    def _own_id(self, owner: Owner, name: str, reusable: set[str]) -> str:
        records, gradebook = self.collection.students, self.gradebook
        if not (holder := self._known_group(owner)):
            taken = {row.id for row in gradebook.students} - reusable | {*self.on_file, *records}
            holder = unused(safe_id(f"group {name}"), {student.casefold() for student in taken})
        if gradebook.db.get(Student, holder) is None:
            gradebook.db.add(Student(id=holder, last_name=name))
        records.setdefault(holder, StudentRecord()).group_keys[owner.platform] = owner.key
        return holder

    def _holder(
        self, group: _Group, members: list[str], under: list[str], handing_in: list[str]
    ) -> str:
        """The id that has the group's work already, or else a member who handed it in."""
        records = self.collection.students
        candidates = members if self.listing else under
        choices = (
            *(i for i, one in records.items() if one.group_keys and one.group == group.name),
            *(one for one in members if one in records and records[one].members),
            *(one for one in candidates if one in self.on_file),
            *(one for one in candidates if one in handing_in),
        )
        return next(iter(choices), "")

    def _note(self, holder: str, group: _Group, members: list[str]) -> None:
        records = self.collection.students
        for student, other in records.items():
            if student in members and student != holder:  # Their work is no longer a group's.
                other.group, other.members, other.shared_address = "", [], False
            other.members = [one for one in other.members if one not in members]
        record = records.setdefault(holder, StudentRecord())
        record.group, record.members = group.name, members or record.members
        if group.owner:
            record.doubt = "" if record.members else _NO_MEMBERS
        record.shared_address |= bool(group.owner) or any(
            named(owner.platform).group_under_member for owner in group.under
        )

    def _membership(self) -> dict[str, str]:
        return {
            name: one.group for one in self.collection.students.values() for name in one.members
        }

    def _tell(self, before: dict[str, str], with_work: set[str]) -> None:
        after = self._membership()
        for student, group in before.items():
            if after.get(student) != group:
                now = f"is in {after[student]}" if student in after else "is in no group"
                self.notices.append(f"{student}: Was in {group}, and {now}.")
        for holder, record in self.collection.students.items():
            self.notices += [
                f"{member}: In {record.group}, but has work of their own, and gets its mark."
                for member in record.members
                if member != holder and member in with_work
            ]


def _mend_name(gradebook: Gradebook, student: str, row: Person, group: str) -> None:
    """Give a member their own name back, if an earlier download gave them the group's."""
    known = gradebook.db.get(Student, student)
    if row.name and bare(full_name(known)) == bare(group):
        known.first_name, known.last_name = None, row.name
