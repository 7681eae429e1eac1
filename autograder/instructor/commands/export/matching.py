"""Pair the rows of a sheet with the course's students, by the surest evidence first."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from autograder.instructor.platforms import named
from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Groups,
    Person,
    bare,
    id_key,
    index_by,
    name_key,
    same_name,
    without_zeros,
)
from autograder.instructor.store.marks import Standing, Status
from rslab.errors import UserError


@dataclass(frozen=True)
class Pair:
    person: Person
    standing: Standing
    by_name: bool


@dataclass(frozen=True)
class _Rule:
    of_row: Callable[[Person], Iterable[str]]
    of_student: Callable[[Standing], Iterable[str]]
    key: Callable[[str], str]


def pair_up(sheet: ClassSheet, standings: list[Standing]) -> list[Pair]:
    """Pairs for students who handed in work. No row is in two, and a tie pairs nobody."""
    own = _Rule(
        lambda person: [_own_key(sheet, person)], lambda one: [_their_key(sheet, one)], id_key
    )
    rules = [
        own,
        _Rule(own.of_row, own.of_student, without_zeros),
        _Rule(lambda person: person.ids, lambda one: _ids(sheet, one), id_key),
        _Rule(lambda person: person.ids, lambda one: _ids(sheet, one), without_zeros),
        _Rule(lambda person: [person.email.partition("@")[0]], _logins, id_key),
        _Rule(lambda person: [person.name], lambda one: [one.name or one.student], name_key),
    ]
    _refuse_repeated_rows(sheet)
    submitted = [one for one in standings if one.status is not Status.NOT_SUBMITTED]
    groups = _groups(sheet, submitted)
    submitted = [one for one in submitted if one.student not in groups]
    _refuse_another_assignment(sheet, submitted)
    pairs: dict[str, Pair] = {}
    lines: set[int] = set()
    for rule in rules:
        by_name = rule is rules[-1]
        # A name that two people have is no evidence, even once one of them is paired.
        people = [one for one in sheet.people if by_name or one.row.line not in lines]
        students = [one for one in submitted if by_name or one.student not in pairs]
        for person, standing in _unique_matches(rule, people, students):
            free = standing.student not in pairs and person.row.line not in lines
            if free and (rule in rules[:2] or not _differ(sheet, person, standing, by_name)):
                if rule in rules[:2] and named(sheet.platform).numbers_afresh:
                    sheet.require_same_person(person, standing.name)
                pairs[standing.student] = Pair(person, standing, by_name)
                lines.add(person.row.line)
    shared = [
        Pair(person, standing, by_name=False)
        for standing, members in groups.values()
        for person in members
        if person.row.line not in lines
    ]
    return sorted([*pairs.values(), *shared], key=lambda pair: pair.person.row.line)


def _groups(
    sheet: ClassSheet, submitted: list[Standing]
) -> dict[str, tuple[Standing, list[Person]]]:
    """Work that is a group's, though no members were known when it was collected.

    Each has the rows that the sheet puts in a group of its name. Its number says nothing, as it
    may be some student's too.
    """
    listed = Groups(sheet)
    rows = {person.participant: person for person in sheet.people}
    certain = [one for one in submitted if one.record.group and not one.record.members]
    possible = [
        one
        for one in submitted
        if named(sheet.platform).numbers_afresh
        and (key := _their_key(sheet, one))
        and not one.record.group
        and not _may_be_own_row(rows.get(key), one.name, listed)
    ]
    names = {one.student: listed.called(one.record.group or one.name) for one in certain + possible}
    # A download is of groups or of students, never of both.
    unnamed_too = any(names.values()) or (sheet.group_columns and len(possible) == len(submitted))
    counts = Counter(names.values())
    return {
        one.student: (one, listed.members[name] if name and counts[name] == 1 else [])
        for one in (certain + possible if unnamed_too else certain)
        for name in [names[one.student]]
    }


def _may_be_own_row(person: Person | None, name: str, listed: Groups) -> bool:
    """Whether the download's name is this row's, alone or after a group's name."""
    if person is None or not name:
        return not name
    if same_name(person.name, name) or person.is_hidden_as(name):
        return True
    ends_so = "-" in name and bool(person.name) and bare(name).endswith(bare(person.name))
    return ends_so and not listed.called(name)


def _unique_matches(
    rule: _Rule, people: list[Person], students: list[Standing]
) -> list[tuple[Person, Standing]]:
    rows = index_by(people, lambda person: map(rule.key, rule.of_row(person)))
    matches = []
    for standing in students:
        keys = map(rule.key, rule.of_student(standing))
        found = {person.row.line: person for key in keys for person in rows.get(key, [])}
        matches += [(person, standing) for person in found.values()]
    by_line = index_by(matches, lambda match: [str(match[0].row.line)])
    by_student = index_by(matches, lambda match: [match[1].student])
    return [
        (person, standing)
        for person, standing in matches
        if len(by_line[str(person.row.line)]) == len(by_student[standing.student]) == 1
    ]


def _own_key(sheet: ClassSheet, person: Person) -> str:
    return person.participant if named(sheet.platform).numbers_afresh else person.platform_id


def _their_key(sheet: ClassSheet, standing: Standing) -> str:
    """What this sheet's platform called the student in the download, unless that was anonymous."""
    if named(sheet.platform).numbers_afresh:
        return standing.record.keys.get(sheet.platform, "")
    is_keyed = sheet.platform in standing.record.keys and named(sheet.platform).keys_in_sheet
    return standing.platform_id if is_keyed else ""


def _ids(sheet: ClassSheet, standing: Standing) -> list[str]:
    """List a student's ids, less a number that only the download has: it may be another's."""
    is_internal = not named(sheet.platform).keys_in_sheet and (
        standing.record.keys.get(sheet.platform) == standing.platform_id
    )
    return [standing.student, "" if is_internal else standing.platform_id, standing.email]


def _logins(standing: Standing) -> list[str]:
    """List the student's id as a possible login, unless it was merely made from their name."""
    is_name = name_key(standing.name) == name_key(standing.student.replace("-", " "))
    return [] if is_name and " " in standing.name else [standing.student]


def _differ(sheet: ClassSheet, person: Person, standing: Standing, by_name: bool) -> bool:
    """Whether a surer identifier shows these to be two people."""
    if _own_key(sheet, person) and _their_key(sheet, standing):
        return True
    emails = id_key(person.email), id_key(standing.email)
    return by_name and all(emails) and emails[0] != emails[1]


def _refuse_repeated_rows(sheet: ClassSheet) -> None:
    for first, *others in index_by(
        sheet.people, lambda one: [id_key(_own_key(sheet, one))]
    ).values():
        if others:
            raise UserError(
                f"{sheet.table.where(first.row)} and line {others[0].row.line} both have the id "
                f"{_own_key(sheet, first)}: correct or delete one of them."
            )


def _refuse_another_assignment(sheet: ClassSheet, submitted: list[Standing]) -> None:
    ours = {without_zeros(_their_key(sheet, one)) for one in submitted} - {""}
    theirs = {without_zeros(person.participant) for person in sheet.people}
    if named(sheet.platform).numbers_afresh and ours and not ours & theirs:
        raise UserError(
            f"{sheet.table.path.name} has none of the participant numbers collected for this lab:"
            f" download the grading worksheet of the same {sheet.platform.title()} assignment, "
            "with its column of groups if it has one."
        )
