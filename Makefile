# Each target sets up its own environment in .venv. PYTHON must be 3.11 or later.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo install test lowest lint bench fuzz clean

demo: install
	@$(BIN)/satlink-sim demo

install: .venv/.installed

test: .venv/.installed-test
	$(BIN)/pytest -n 3 $(ARGS)

lowest:
	PYTHON=$(PYTHON) .ci/lowest $(ARGS)

lint: .venv/.installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.installed-test
	$(BIN)/python -m tests.benchmarks $(ARGS)

fuzz: .venv/.installed-test .venv/.installed-fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

clean:
	rm -rf .venv build dist *.egg-info

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: try make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@$(BIN)/python -m compileall -q monitor simulators
	@touch $@

.venv/.installed-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@$(BIN)/python -m compileall -q monitor simulators
	@touch $@ .venv/.installed
