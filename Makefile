PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: comunica demo test lint benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# One stamp for each set of extras, so that `make demo` installs no more than it needs.
$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".$(EXTRAS_$*)"
	touch $@

EXTRAS_core :=
EXTRAS_dev := [all,dev]
EXTRAS_peers := [all,benchmarks]

EXAMPLE := examples/disputes/council.ttl examples/disputes/rules.dlp

demo: $(VENV)/with-core
	$(BIN)/rdfctx verdict $(EXAMPLE) -q ':ines a :Lobbyist'
	@echo
	$(BIN)/rdfctx disputes $(EXAMPLE) --by source

# The tests start the command hundreds of times, which must not compile it anew where Python writes no bytecode.
test: $(VENV)/with-dev
	$(BIN)/python -m compileall -q rdfctx
	$(BIN)/python -m pytest -q -rs -n auto --maxprocesses 4 --dist worksteal

# Without this, the test with Comunica is skipped.
comunica: | $(BIN)/python
	mkdir -p $(VENV)/comunica
	cp tests/server/comunica.json $(VENV)/comunica/package.json
	npm install --prefix $(VENV)/comunica --silent --no-package-lock --no-audit --no-fund --ignore-scripts

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmarks: $(VENV)/with-peers
	$(BIN)/python -m benchmarks
