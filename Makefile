PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-containers bench lint clean

demo: $(VENV)/.installed
	$(BIN)/lvemu run quickstart

test: lint
	$(BIN)/pytest -n auto

test-containers: $(VENV)/.installed-dev
	$(BIN)/pytest -m containers tests/containers

bench: $(VENV)/.installed-dev
	$(BIN)/python -m benchmarks $(CASES)

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@ $(VENV)/.installed

clean:
	rm -rf $(VENV) dist .hypothesis .*_cache
