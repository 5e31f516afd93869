PYTHON ?= python3
BIN := .venv/bin
BIOME := .venv/node_modules/.bin/biome

.PHONY: run test quick lint format benchmarks

run: .venv/.has-app
	$(BIN)/ts1 $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# Leaves out the browser, and the tests marked slow.
quick: .venv/.has-test
	$(BIN)/pytest -q -n 2 --ignore tests/browser -m "not slow" $(ARGS)

lint: .venv/.has-test $(BIOME)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIOME) ci

format: .venv/.has-test $(BIOME)
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
	$(BIOME) check --write

# Installs the peers. docs/benchmarks.md has the commands.
benchmarks: .venv/.has-benchmarks

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "TS1 Lab needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

$(BIOME): | $(BIN)/pip
	npm install --silent --no-save --prefix .venv @biomejs/biome@2.6.11

.venv/.has-app: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -r requirements.txt
	touch $@

.venv/.has-%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet -e '.[$*]'
	touch $@
