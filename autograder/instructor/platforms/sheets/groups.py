"""The groups that a sheet puts students in."""

import unicodedata

from autograder.instructor.platforms.sheets.people import (
    ClassSheet,
    Person,
    bare,
    index_by,
    name_key,
)


class Groups:
    """`members` by group. A column that only might name groups counts, so match by `called`."""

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
