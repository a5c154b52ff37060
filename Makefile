VERSION := $(shell cat .python-version)
PYTHON ?= $(shell command -v python$(VERSION) || echo python3)
BIN := .venv/bin
ALL_CORES := --numprocesses logical --dist worksteal

.PHONY: install demo test test-quick lint bench

install: .venv/installed

demo: .venv/installed
	$(BIN)/xfg run germany50 --out runs/demo --force --report

test: .venv/installed-test
	$(BIN)/pytest $(ALL_CORES)

test-quick: .venv/installed-test
	$(BIN)/pytest $(ALL_CORES) --quick

bench: .venv/installed-bench
	$(BIN)/python benchmarks

lint: .venv/installed-test .venv/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/basedpyright

.venv/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 14) else "Python 3.14 or newer is needed: make PYTHON=python3.14")'
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(BIN)/python -m compileall -q agents logs market scenarios
	@touch $@

.venv/installed-%: .venv/installed
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@
