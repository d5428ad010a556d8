PYTHON ?= python3
BIN := .venv/bin
LAYERS := support algorithms dialects passes lowering frontends runtime
export PATH := $(CURDIR)/$(BIN):$(PATH)
export QDK_PYTHON_TELEMETRY := none

.PHONY: example test lint types layers tree clean

example: .venv/installed
	$(BIN)/xquake compile examples/ghz.qke --args '[3]' --to qir-base

test: .venv/dev-installed
	$(BIN)/pytest -q -n auto
	$(BIN)/lit -sv filecheck

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/dev-installed tree
	$(BIN)/mypy --strict -p xquake

layers: .venv/dev-installed tree
	PYTHONPATH=build/tree $(BIN)/lint-imports --no-cache

# mypy and import-linter read packages from folders, so they get the layers under their import names.
tree:
	@mkdir -p build/tree/xquake
	@find build/tree/xquake -maxdepth 1 -type l ! -exec test -e {} \; -delete
	@for path in $(filter-out %__pycache__,$(wildcard driver/*)) $(LAYERS); do \
		ln -sfn ../../../$$path build/tree/xquake/; done

.venv/installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e .
	touch $@

.venv/dev-installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e '.[dev]'
	touch $@ .venv/installed

clean:
	rm -rf .venv build *.egg-info
