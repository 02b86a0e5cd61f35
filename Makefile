# Every target builds .venv from the lock file when it is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready

.PHONY: study test bounds lint lab bench browser lock

study: $(READY)
	$(BIN)/sbp study $(ARGS)

test: $(READY)
	$(BIN)/pytest tests --nbval --nbval-current-env $(wildcard notebooks/0[0-4]_*.ipynb)

bounds: $(READY)
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest tests/berth tests/qap tests/yard tests/tugs tests/tables

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

lab: $(READY)
	$(BIN)/jupyter lab

bench: $(READY)
	$(BIN)/sbp study 05_benchmarks $(ARGS)

browser: $(READY)
	$(BIN)/pytest tests/browser/check_jupyterlab.py $(ARGS)

lock: $(READY)
	$(BIN)/pip install --quiet uv
	$(BIN)/uv pip compile --quiet pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --output-file requirements.lock

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "sbp needs Python 3.11+: try make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --requirement requirements.lock
	$(BIN)/pip install --quiet --no-deps --editable .
	touch $@
