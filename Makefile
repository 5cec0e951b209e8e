PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint

demo: .venv/has-pumpdaq
	$(BIN)/pumpdaq demo

test: .venv/has-test
	$(BIN)/python -m pytest -n 3 --dist worksteal

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

.venv/has-pumpdaq: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: .venv/has-pumpdaq
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
