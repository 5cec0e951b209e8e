PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test test-slow lint

demo: .venv/has-pumpdaq
	$(BIN)/pumpdaq demo

test: .venv/has-test
	$(BIN)/python -m pytest -n 3 --dist worksteal -m "not slow"

test-slow: .venv/has-test
	$(BIN)/python -m pytest -n 2 --dist worksteal -m slow

lint: .venv/has-test .venv/has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/win32
	$(BIN)/lint-imports

.venv/has-pumpdaq: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/has-%: .venv/has-pumpdaq
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
