"""What an upgrade would do. Nothing here writes to the course."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from autograder.environment import labs_in
from autograder.instructor.commands.release.draft import Refusal, draft
from autograder.instructor.commands.upgrade.merge import Merge, merge
from autograder.instructor.store import origin
from autograder.instructor.store.course import NOTEBOOKS, SOLUTIONS, Course, Lab, template_dir
from autograder.instructor.store.origin import Origin
from autograder.instructor.words import counted
from rslab.errors import UserError


@dataclass
class LabUpgrade:
    """The upgrade of one lab."""

    lab: Lab
    merge: Merge
    origin: Origin  # to be recorded once it is done
    release: bool
    as_packaged: bool


@dataclass
class UpgradePlan:
    steps: list[LabUpgrade] = field(default_factory=list)
    new_labs: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def lines(self) -> Iterator[str]:
        for step in self.steps:
            yield from _describe(step)
        for name in self.new_labs:
            yield f"{name}: a new lab; add and release it."
        yield from self.remarks


def unfinished(course: Course, lab: str) -> Path:
    """A file that exists while a lab has been rewritten or added, and has yet to be released."""
    return course.private / f"upgrading-{lab}"


def plan(course: Course) -> UpgradePlan:
    result = UpgradePlan()
    first, labs = origin.of_format_1(), {lab.name: lab for lab in course.labs()}
    whole = True  # whether the course has every lab so far
    for name, folder in labs_in(template_dir() / SOLUTIONS).items():
        recorded = origin.recorded(course, name)
        if name in labs:
            ours = Lab(name, folder, course.root / NOTEBOOKS / name).source.cells
            _add_step(result, course, labs[name], ours, recorded or first.get(name))
        elif unfinished(course, name).exists() or (whole and not recorded and name not in first):
            result.new_labs.append(name)
        else:
            whole = False
            if not recorded and name not in first:
                result.remarks.append(
                    f"{name} is new: `rslab-course init . --labs {name}` adds it."
                )
    return result


def _add_step(
    result: UpgradePlan, course: Course, lab: Lab, ours: list[origin.Cell], base: Origin | None
) -> None:
    new = origin.of(ours)
    if base and _release_number(base.version) > _release_number(new.version):
        raise UserError(
            f"{lab.name} comes from rslab-course {base.version}, which is newer than this one "
            f"({new.version}): install that version or a later one."
        )
    resumed = unfinished(course, lab.name).exists()
    if not base or (list(base.cells.items()) == list(new.cells.items()) and not resumed):
        return
    try:
        merged = merge(base.cells, lab.source.cells, ours)
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise UserError(f"{lab.source_file} is damaged ({error!r}): restore it.") from None
    if merged is None:
        result.remarks.append(f"{lab.name} has no cell of ours left, so it stays as it is.")
        return
    as_packaged = list(map(origin.fingerprint, merged.cells)) == list(new.cells.values())
    as_packaged &= len(list(lab.folder.glob("[!._]*"))) == 1
    release = resumed or _released_as_it_stands(course, lab)
    result.steps.append(LabUpgrade(lab, merged, new, release, as_packaged))


def _released_as_it_stands(course: Course, lab: Lab) -> bool:
    try:
        return lab.is_released and not draft(course, lab).changes()
    except Refusal:
        return False


def _release_number(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def _describe(step: LabUpgrade) -> Iterator[str]:
    merged = step.merge
    changes = {"update": merged.updated, "add": merged.added, "remove": merged.removed}
    doing = [f"{verb} {counted(len(names), 'cell')}" for verb, names in changes.items() if names]
    if merged.kept:
        doing.append(f"keep {counted(merged.kept, 'change')} of yours")
    then = "release it" if step.release else "leave it unreleased, as your own edits are"
    yield f"{step.lab.name}: {', '.join(doing) or 'no cell to take'}; {then}."
    for name, theirs, ours in merged.clashes:
        what = "both of us changed it"
        if not (theirs and ours):
            what = "you changed it and we removed it" if theirs else "you removed it, we changed it"
        start = " ".join("".join((theirs or ours or {})["source"]).split())[:40]
        yield f'  cell {name} ("{start}"): {what}. It stays as you have it.'
