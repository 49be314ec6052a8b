PYTHON ?= python3
BIN := .venv/bin
HOSTED := .venv/hosted
SECOND_RUNS := tests/course/test_second_runs.py

.PHONY: lab test test-lab test-hosted pythons check notebooks reference

# OPTIONS go to JupyterLab, as in: make lab OPTIONS="--port 8890"
# In a container root is often the only user, and JupyterLab then needs to be told.
lab: .venv/installed
	$(BIN)/wpinq-lab $(if $(filter 0,$(shell id -u)),--allow-root) $(OPTIONS)

# With CI=true, as in .ci/run, it also runs the tests that are marked as slow.
test: .venv/installed
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup --ignore tests/browser --ignore $(SECOND_RUNS) \
		--durations 10 $(if $(CI),,-m 'not slow')

test-lab: .venv/installed
	$(BIN)/pytest -n 2 --dist loadscope --nbval --nbval-current-env notebooks
	$(BIN)/pytest tests/browser

# Every cell of every lesson, twice, beside the versions that a hosted notebook pins. Outputs are not compared:
# they were stored with other versions of NumPy, SciPy and pandas, whose digits and tables differ.
# This numba has a cache of its own, or the two would overwrite each other's kernels.
test-hosted: $(HOSTED)/installed
	NUMBA_CACHE_DIR=$(CURDIR)/$(HOSTED)/numba OPENBLAS_NUM_THREADS=1 \
		$(HOSTED)/bin/pytest -n 2 --noconftest -W ignore::DeprecationWarning $(SECOND_RUNS)

pythons: .venv/installed
	tools/test_other_pythons.sh 3.11 3.12 3.13 3.14 3.15

check: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Stores fresh outputs in the lessons, after a change that alters what they show.
notebooks: .venv/installed
	$(BIN)/python tools/run_notebooks.py notebooks/*.ipynb

# Writes docs/reference.md again, after a change to a public name or its docstring.
reference: .venv/installed
	$(BIN)/python tools/write_reference.py

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	@echo 'Installing into .venv. The first time, this takes a few minutes.'
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@

$(HOSTED)/installed: pyproject.toml .ci/hosted-notebook.txt
	$(PYTHON) -m venv $(HOSTED)
	$(HOSTED)/bin/pip install --quiet --requirement .ci/hosted-notebook.txt --editable . \
		nbclient pytest pytest-timeout pytest-xdist
	touch $@
