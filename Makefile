PYTHON ?= python3
VENV ?= .venv
INSTALLED := $(VENV)/.installed
READY := $(VENV)/.ready
SO := $(VENV)/bin/streamoracle

.PHONY: demo test test-slow test-bounds lint format bench setup clean
.DEFAULT_GOAL := demo

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(VENV)/bin/python -m pip install --quiet --editable .
	touch $@

$(READY): $(INSTALLED)
	$(VENV)/bin/python -m pip install --quiet --editable ".[dev]"
	touch $@

setup: $(READY)

demo: $(INSTALLED)
	$(SO) replay replay/island.csv -o island.oracle --paths
	$(SO) query island.oracle Gullhaven Ironmoor
	$(SO) query island.oracle --pairs replay/trips.csv
	$(SO) nearest island.oracle Gullhaven --among replay/depots.txt -n 2
	$(SO) path island.oracle Gullhaven Ironmoor
	$(SO) verify island.oracle replay/island.csv
	$(SO) replay replay/island.csv -o island-exact.oracle --exact
	$(SO) query island.oracle Kelphaven Alderhaven
	$(SO) query island-exact.oracle Kelphaven Alderhaven

PYTEST := $(VENV)/bin/pytest --numprocesses auto --maxprocesses 4

test: $(READY)
	$(PYTEST) -m "not slow" $(PYTEST_ARGS)

test-slow: $(READY)
	$(PYTEST) -m slow $(PYTEST_ARGS)

# Kernels do not check their indices. These are compiled apart from the usual ones, with checks.
test-bounds: $(READY)
	cache=$$(mktemp -d); trap 'rm -rf "$$cache"' EXIT; NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR="$$cache" \
	  $(PYTEST) -m "not slow" tests/edges tests/tables tests/plans tests/store tests/queries tests/oracle tests/methods $(PYTEST_ARGS)

lint: $(READY)
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy
	$(VENV)/bin/lint-imports

format: $(READY)
	$(VENV)/bin/ruff check --fix-only .
	$(VENV)/bin/ruff format .

# GRAPHS names a folder of public graphs, and BENCH the subjects to run; see docs/performance.md.
GRAPHS ?= $(STREAMORACLE_GRAPHS)
BENCH ?= peers
bench: $(READY)
	-$(VENV)/bin/python -m pip install --quiet --editable ".[peers]"
	set -e; for subject in $(BENCH); do \
	  STREAMORACLE_GRAPHS="$(GRAPHS)" $(VENV)/bin/python -m benchmarks.$$subject; done

clean:
	rm -rf $(VENV) build dist island.oracle island-exact.oracle

include kafka.mk
