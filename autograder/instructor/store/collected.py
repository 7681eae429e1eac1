"""What was collected for a lab: whose attempts, in what order, and what needs a person."""

from datetime import datetime
from pathlib import Path

import msgspec

from autograder.instructor.store import FORMAT, records
from rslab.files import write_atomically


class Attempt(msgspec.Struct, kw_only=True):
    digest: str
    file: str = ""
    """The notebook's name as it was handed in; empty if there was no notebook."""
    time: datetime | None = None
    sequence: int | None = None
    """The platform's number for the upload, which grows with time."""
    modified: float = 0.0
    late: bool = False
    time_unread: bool = False
    """The platform gave a time that could not be read."""
    problem: str = ""
    """Why there is no notebook, in words for the student too."""
    notes: list[str] = []


class StudentRecord(msgspec.Struct, kw_only=True):
    """One student's part in the lab, or one group's."""

    keys: dict[str, str] = {}
    """What each platform called the student in this lab."""
    doubt: str = ""
    """What is uncertain about who this is."""
    current: Attempt | None = None
    superseded: list[str] = []
    """Digests of the attempts that were put aside."""
    addresses: dict[str, str] = {}
    """The name that each platform gave the work in its download, by which feedback goes back."""
    group: str = ""
    """The group whose work this is, if it is a group's."""
    members: list[str] = []
    """The students who get the group's mark. Its work may be filed under one of them."""
    group_keys: dict[str, str] = {}
    """What each platform called the group. Apart from `keys`, as a student may have that number."""
    shared_address: bool = False
    """Whether the platform passes feedback on to the whole group."""

    @property
    def notes(self) -> list[str]:
        return [*filter(None, [self.doubt]), *(self.current.notes if self.current else [])]


class Unplaced(msgspec.Struct, frozen=True):
    name: str
    reason: str
    digest: str = ""


class CollectedLab(msgspec.Struct, kw_only=True):
    format: int = FORMAT
    timezone: str | None = None
    """The zone last given for this lab's times."""
    students: dict[str, StudentRecord] = {}
    unplaced: list[Unplaced] = []


def collected_dir(root: Path, lab: str) -> Path:
    return root / "collected" / lab


def load(root: Path, lab: str) -> CollectedLab:
    path = collected_dir(root, lab) / "ledger.json"
    return records.load(path, CollectedLab, if_damaged="restore it from a backup") or CollectedLab()


def save(root: Path, lab: str, collection: CollectedLab) -> None:
    collection.format = FORMAT  # An older rslab-course would drop what it does not know.
    text = msgspec.json.format(msgspec.json.encode(collection))
    write_atomically(collected_dir(root, lab) / "ledger.json", text)


def covered(root: Path, lab: str) -> set[str]:
    """The ids that owe no work of their own in a lab: its groups' members, and every group."""
    labs = (path.parent.name for path in root.glob("collected/*/ledger.json"))
    by_lab = {name: load(root, name).students for name in labs}
    groups = {name for one in by_lab.values() for name, record in one.items() if record.group_keys}
    return groups.union(*(record.members for record in by_lab.get(lab, {}).values()))
