PYTHON ?= python3
BIN := .venv/bin
ALL_CORES := --numprocesses logical --dist worksteal

.PHONY: install demo test test-quick test-lowest lint bench

install: .venv/installed

demo: .venv/installed
	$(BIN)/xfg run germany50 --out runs/demo --force --report

test: .venv/installed-test
	$(BIN)/pytest $(ALL_CORES)

test-quick: .venv/installed-test
	$(BIN)/pytest $(ALL_CORES) --quick

test-lowest:
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet --disable-pip-version-check -c .venv-lowest/lowest.txt --editable '.[cluster,plot,rl]' hypothesis pandas pytest pytest-xdist
	.venv-lowest/bin/pytest -q $(ALL_CORES) tests/test_docs.py tests/test_frozen.py tests/agents/kernels/test_calling.py \
		tests/scenarios tests/market/cli tests/market/mechanisms/test_highs.py tests/market/studies -k 'not fuzz'

bench: .venv/installed-bench
	$(BIN)/python benchmarks

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Python 3.11 or newer is needed: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q agents logs market scenarios
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
