PYTHON ?= python3
LOTLINE := .venv/bin/lotline
INSTALL := .venv/bin/python -m pip install --disable-pip-version-check
# Each stamp stands for an install that ran to its end.
RUNTIME := .venv/runtime.stamp
DEV := .venv/dev.stamp

.PHONY: setup demo test lint contract clean

setup: $(DEV)

.venv/pyvenv.cfg:
	@$(PYTHON) -c 'import sys; sys.exit(0 if (3, 11) <= sys.version_info < (3, 15) else "Lotline needs Python 3.11 to 3.14: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

$(RUNTIME): pyproject.toml | .venv/pyvenv.cfg
	@echo 'Installing what Lotline needs to run into .venv. This is done once.'
	$(INSTALL) --no-compile --editable .
	@echo 'Compiling the searches, which takes about half a minute.'
	$(LOTLINE) warm-up
	@touch $@

$(DEV): pyproject.toml | .venv/pyvenv.cfg
	$(INSTALL) --quiet --editable '.[dev]'
	$(LOTLINE) warm-up
	@touch $(RUNTIME) $@

demo: $(RUNTIME)
	$(LOTLINE) demo

# The tests start hundreds of processes, which find their bytecode ready even where Python may not
# write any. Many tests wait on a server, so four at a time keep two cores busy.
test: setup
	.venv/bin/python -m compileall -q schemas strategies integration worker tests/support
	$(LOTLINE) warm-up
	.venv/bin/python -m pytest --numprocesses 4 --dist loadfile --no-loadscope-reorder

lint: setup
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports

contract: setup
	$(LOTLINE) contract docs/contract

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis
