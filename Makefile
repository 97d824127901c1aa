PYTHON ?= python3
BIN := .venv/bin
# Older clients that must open the published database: the oldest, and the one that R has.
OLD_DUCKDBS := 1.4.4 1.5.1
# Without cached bytecode every process that the tests start takes seconds longer.
unexport PYTHONDONTWRITEBYTECODE

# uv is only a faster pip here.
install = $(BIN)/uv pip install --quiet --python $(1)/bin/python $(2) \
	|| $(BIN)/python -m pip --python $(1)/bin/python install --quiet $(2)

.PHONY: demo test test-quick lint bench schema

demo: .venv/installed
	$(BIN)/evokedb demo

test: .venv/installed-dev $(OLD_DUCKDBS:%=.venv/duckdb-%/installed)
	$(BIN)/pytest -q -n 2

test-quick: .venv/installed-dev
	$(BIN)/pytest -q -n 2 -m 'not slow'

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

bench: .venv/installed-dev .venv/peer/installed
	PATH="$$PATH:$(CURDIR)/.venv/peer/bin" $(BIN)/python -m benchmarks

schema: .venv/installed
	$(BIN)/python docs/schema.py > docs/schema.md

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt uv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.venv,--constraint constraints.txt --editable .)
	touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(call install,.venv,--constraint constraints.txt --editable '.[dev]')
	touch $@

.venv/duckdb-%/installed: | $(BIN)/uv
	$(PYTHON) -m venv --without-pip $(@D)
	$(call install,$(@D),duckdb==$*)
	touch $@

.venv/peer/installed: | $(BIN)/uv
	$(PYTHON) -m venv --without-pip $(@D)
	$(call install,$(@D),mne-bids-pipeline==1.10.1)
	touch $@
