"""Hand in a synthetic student's work directly, as nbgrader's exchange would."""

from autograder.instructor.commands.demo.download import notebook_of


def hand_in(course, lab, student, typed=None, time=None):
    """`typed` replaces the text of cells, by their nbgrader ids."""
    notebook = notebook_of(student, course.lab(lab))
    for cell in notebook["cells"]:
        name = cell["metadata"].get("nbgrader", {}).get("grade_id")
        cell["source"] = (typed or {}).get(name, cell["source"])
    folder = course.root / "submitted" / student.username / lab
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{lab}.ipynb").write_bytes(student.save(notebook))
    if time:
        (folder / "timestamp.txt").write_text(f"{time} UTC")
    return folder
