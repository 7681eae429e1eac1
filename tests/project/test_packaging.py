import doctest
import re
import tomllib
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_environment_file_agrees_with_pyproject():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    *packages, from_pip = environment["dependencies"]
    assert packages == [f"python{PROJECT['requires-python']}", *PROJECT["dependencies"], "pip"]
    assert from_pip == {"pip": ["--editable .[instructor]"]}


def test_every_dependency_is_pinned_within_its_range():
    lines = (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines()
    pins = dict(line.split("==") for line in lines if not line.startswith("#"))
    pins = {canonicalize_name(name): version for name, version in pins.items()}
    extras = [need for needs in PROJECT["optional-dependencies"].values() for need in needs]
    for need in map(Requirement, PROJECT["dependencies"] + extras):
        if need.name != PROJECT["name"]:
            assert pins[canonicalize_name(need.name)] in need.specifier


def _written_files():
    yield from (ROOT / name for name in ("README.md", "Makefile", "environment.yml"))
    for folder in ("rslab", "autograder", "docs", "solutions"):
        for suffix in ("py", "md", "ipynb", "html"):
            yield from (ROOT / folder).rglob(f"*.{suffix}")


def test_nothing_leads_to_the_unrelated_package_named_rslab():
    by_name = re.compile(r"""pip install (-\S+ )*["']?rslab(?![\w/])""")
    assert [p for p in _written_files() if by_name.search(p.read_text(encoding="utf-8"))] == []


def test_links_in_the_docs_lead_somewhere():
    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for link in re.findall(r"\]\(([\w./-]+)(?:#[\w-]+)?\)", page.read_text(encoding="utf-8")):
            if not (page.parent / link).exists():
                broken.append((page.name, link))
    assert broken == []


def test_the_readmes_example_runs():
    outcome = doctest.testfile(str(ROOT / "README.md"), module_relative=False, encoding="utf-8")
    assert outcome.attempted > 0
    assert outcome.failed == 0
