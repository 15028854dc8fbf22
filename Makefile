PYTHON ?= python3
LOTLINE := .venv/bin/lotline

.PHONY: setup demo test lint contract clean

setup: $(LOTLINE)

$(LOTLINE): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Lotline needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(LOTLINE) warm-up
	@touch $@

demo: setup
	$(LOTLINE) demo

test: setup
	.venv/bin/python -m pytest --numprocesses 2 --dist loadfile

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

contract: setup
	$(LOTLINE) contract docs/contract

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis
