"""Files as people save them, and files that cannot be graded."""

import json

import pytest

from autograder.instructor.repair import Ungradable, repair
from autograder.notebook import reading
from tests.repair.notebooks import ESSAYS, LAB, Notebook, code, packaged
from tests.repair.running import meaning, written

FILE = f"{LAB}.ipynb"


@pytest.mark.parametrize(
    ("saving", "told"),
    [
        ({"encoding": "utf-8-sig"}, "byte-order mark"),
        ({"encoding": "utf-16", "newline": "\r\n"}, "UTF-16"),
        ({"encoding": "utf-16-be"}, "UTF-16"),
        ({"encoding": "utf-16-le"}, "UTF-16"),
        ({"encoding": "utf-32"}, "UTF-32"),
        ({"name": f"{LAB} (1).ipynb"}, "(1).ipynb"),
        ({"name": "Übung.IPYNB"}, "Übung"),
        ({"name": f"{FILE}.txt"}, ".txt"),
        ({"name": "download.json"}, "download.json"),
        ({"name": f"my work/{FILE}"}, "my work/"),
    ],
)
def test_any_way_of_saving(saving, told, tmp_path):
    Notebook().save(tmp_path, **saving)
    repaired = repair(tmp_path, packaged())
    assert meaning(repaired)["best_gamma_rate"] == [1 / 3]
    assert written(repaired) == ESSAYS
    assert told in " ".join(repaired.repairs)


def test_a_windows_code_page(tmp_path):
    content = json.dumps(Notebook().json, ensure_ascii=False).encode("cp1252", "replace")
    (tmp_path / FILE).write_bytes(content)
    repaired = repair(tmp_path, packaged())
    assert written(repaired) == ESSAYS
    assert "Windows-1252" in repaired.repairs[0]


def test_a_stray_byte_spoils_nothing_else(tmp_path):
    path = Notebook().save(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"What to take away", b"What to take \x92way"))
    assert written(repair(tmp_path, packaged())) == ESSAYS


def test_format_3(tmp_path):
    cells = [{"cell_type": "code", "input": ["def best_gamma_rate(a):\n", "    return 1 / a"]}]
    (tmp_path / FILE).write_text(json.dumps({"worksheets": [{"cells": cells}]}))
    assert meaning(repair(tmp_path, packaged()))["best_gamma_rate"] == [1 / 3]


def test_half_a_surrogate_pair_can_be_saved_again(tmp_path):
    notebook = Notebook()
    notebook["written_no_bound"]["source"] = "so \ud83d there"
    (tmp_path / FILE).write_text(json.dumps(notebook.json))
    assert written(repair(tmp_path, packaged()))["written_no_bound"] == "so ? there"


def test_the_notebook_with_most_answers_is_marked(tmp_path):
    Notebook(solved=False).save(tmp_path)
    Notebook(packaged("lab04")).save(tmp_path)
    Notebook().save(tmp_path, f".ipynb_checkpoints/{FILE}")
    Notebook().save(tmp_path, f"{LAB} (2).ipynb")
    latest = Notebook().save(tmp_path, f"{LAB} (10).ipynb")
    repaired = repair(tmp_path, packaged())
    assert repaired.file == latest
    assert "There are 3 notebooks" in repaired.repairs[0]


def test_of_equals_the_properly_named_is_marked(tmp_path):
    Notebook().save(tmp_path, f"{LAB} (1).ipynb")
    assert Notebook().save(tmp_path) == repair(tmp_path, packaged()).file


def with_cells(cells):
    return json.dumps({"cells": cells}).encode()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\0" * 4096, "is empty"),
        (b"%PDF-1.7\n\xff", "is a PDF"),
        (b"PK\x03\x04", "zip"),
        (b"<!DOCTYPE html>", "web page"),
        (b"import numpy", "script"),
        (b"[1, 2]", "not a notebook"),
        (b'{"cells": [{"source": "x = ', "truncated"),
        (b'{"cells": [{"source": "x"},\n', "truncated"),
        (b'{"cells": [],\n}', "damaged at line"),
        (b'{"cells":\n[,], "metadata": {}}', "damaged at line 2"),
        (b'{"cells": [\n<<<<<<< HEAD\n', "merge conflict"),
        (b'{"a": ' + b"9" * 5000 + b"}", "number"),
        (b"[" * 101 + b"]" * 101, "nested more than 100"),
        (b"[" * 100_000, "nested more than 100"),
        (with_cells([]), "nothing in it"),
        (with_cells([code("x")] * 1001), "more than 1,000 cells"),
        (with_cells([code("x\n" * 5001)]), "5,000 lines"),
        (with_cells([code("print('hello')")]), f"is not {LAB}"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_ungradable_files_name_their_cause(content, cause, tmp_path):
    (tmp_path / FILE).write_bytes(content)
    with pytest.raises(Ungradable, match=cause):
        repair(tmp_path, packaged())


@pytest.mark.parametrize("labels", ["kept", "lost"])
def test_another_lab(labels, tmp_path):
    notebook = Notebook(packaged("lab04"))
    if labels == "lost":
        notebook.lose_labels()
    notebook.save(tmp_path, FILE)
    with pytest.raises(Ungradable, match=r"is not lab05.*Lab 4"):
        repair(tmp_path, packaged())


def test_no_notebook(tmp_path):
    (tmp_path / "essay.docx").write_bytes(b"PK")
    (tmp_path / "timestamp.txt").write_text("2025-01-01")
    with pytest.raises(Ungradable, match=r'No notebook was handed in, only "essay\.docx"'):
        repair(tmp_path, packaged())


def test_a_link_is_not_followed(tmp_path):
    (tmp_path / "student").mkdir()
    (tmp_path / "student" / FILE).symlink_to(Notebook().save(tmp_path))
    with pytest.raises(Ungradable, match="is a link"):
        repair(tmp_path / "student", packaged())


def test_too_large(tmp_path):
    with open(tmp_path / FILE, "wb") as file:
        file.truncate(reading.MAX_BYTES + 1)
    with pytest.raises(Ungradable, match="over 50 MB"):
        repair(tmp_path, packaged())


@pytest.mark.parametrize(
    "source",
    ["(" * 5000, "-" * 50_000 + "1", "1" + "+1" * 50_000, "a\0b", "x = (\n" * 2000, "%x\n" * 600],
    ids=["brackets", "signs", "long sum", "null", "never closed", "magics"],
)
def test_code_that_python_cannot_parse_costs_nothing(source, tmp_path):
    notebook = Notebook()
    notebook.insert(code(source), after="setup")
    notebook.save(tmp_path)
    assert meaning(repair(tmp_path, packaged()))["best_gamma_rate"] == [1 / 3]
