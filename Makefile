PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
EXPORT := uv export --quiet --no-header --no-annotate --no-emit-project

.PHONY: demo test long-tests validation soak bench lint pins

demo: $(VENV)/.runtime
	@$(BIN)/ohmd demo

# Four workers also on two cores, since some tests wait for processes and timeouts.
test: $(VENV)/.development
	$(BIN)/pytest --numprocesses 4 --dist worksteal --quiet -m 'not soak'

long-tests: $(VENV)/.development
	$(BIN)/pytest --numprocesses 4 --dist worksteal --quiet -m soak

validation: $(VENV)/.runtime
	@$(BIN)/python tests/validation/published_examples.py

# Each prints its figures, and fails if one is out of bounds. It takes about 360 minutes of CPU.
soak: long-tests
	for script in tests/soak/*.py tests/validation/end_to_end_coverage.py; do echo "$$script"; $(BIN)/python "$$script" || exit; done

# Each row beside its peer. Run it on an idle machine, with 3 GB free; about 20 minutes.
bench: $(VENV)/.development
	$(PIP) metrolopy==1.1.1 ptcal==0.1.4 pandas
	$(BIN)/python tests/bench

lint: $(VENV)/.development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# After a change of dependencies. Needs uv.
pins:
	$(EXPORT) --no-dev --output-file deploy/requirements.txt
	$(EXPORT) --output-file .ci/requirements.txt

$(VENV)/.runtime: pyproject.toml deploy/requirements.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("ohmd needs Python 3.11 or later; try: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(PIP) --require-hashes --requirement deploy/requirements.txt
	$(PIP) --no-deps --editable .
	@touch $@

$(VENV)/.development: $(VENV)/.runtime .ci/requirements.txt
	$(PIP) --require-hashes --requirement .ci/requirements.txt
	@touch $@
