# Every target sets up what it needs. PYTHON must be 3.11 or newer.
PYTHON ?= python3
COLAB_PYTHON ?= python3.13
VENV ?= .venv
CONSTRAINTS ?= constraints.txt
BIN = $(VENV)/bin
READY = $(VENV)/.ready

# Compiling each module on first use is far quicker than compiling them all at install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo lab test lint test-install test-oldest test-newest test-colab test-long pytest sweep audit benchmarks notebooks gallery

demo: $(READY)
	$(BIN)/rslab-course demo

lab: $(READY)
	$(BIN)/rslab start my-labs

test: lint pytest

pytest: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadgroup -m "not install and not long"

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Installs from a wheel, a git URL and the handout, each into a new environment.
test-install: $(READY)
	$(BIN)/pytest -m install

# Each direct dependency at the lowest version that pyproject.toml allows an instructor.
test-oldest:
	mkdir -p build
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | tr -d '"' \
		| awk -F'>=' '{floor[$$1] = $$2} END {for (name in floor) print name "==" floor[name]}' >build/oldest.txt
	$(MAKE) pytest VENV=build/oldest CONSTRAINTS=build/oldest.txt

test-newest:
	$(MAKE) pytest VENV=build/newest CONSTRAINTS=/dev/null

# The handout, the labs and their solutions on the library versions that Google Colab has.
test-colab: $(READY)
	COLAB_PYTHON=$(COLAB_PYTHON) $(BIN)/pytest tests/colab/on_colab_versions.py

# The tests that are too slow for every change.
test-long: $(READY)
	$(BIN)/pytest -n auto --maxprocesses 4 -m long
	$(BIN)/python -m tests.runner.generated 200
	FINALITY_EXAMPLES=300 $(BIN)/pytest tests/store/test_finality.py

sweep: $(READY)
	$(BIN)/python benchmarks/sweep.py

audit: $(READY)
	$(BIN)/rslab-course audit

benchmarks: $(READY)
	$(BIN)/python benchmarks/library.py
	$(BIN)/python benchmarks/testing.py
	$(BIN)/python benchmarks/grading.py
	$(BIN)/python benchmarks/marking.py

notebooks: $(READY)
	$(BIN)/rslab-course release

gallery: $(READY)
	$(BIN)/python docs/make_gallery.py

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --no-compile --constraint $(CONSTRAINTS) --editable ".[dev]"
	touch $@
