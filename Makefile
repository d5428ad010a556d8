PYTHON ?= python3
BIN := .venv/bin
LAYERS := support algorithms ir dialects analysis passes lowering frontends runtime
export PATH := $(CURDIR)/$(BIN):$(PATH)
export QDK_PYTHON_TELEMETRY := none

.PHONY: example test lint types layers reference docs bytecode tree clean

example: .venv/installed bytecode
	$(BIN)/xquake compile examples/ghz.qke --args '[3]' --to qir-base
	$(BIN)/xquake draw examples/ghz.qke --args '[3]'
	$(BIN)/xquake run examples/ghz.qke --args '[3]' --seed 1

test: .venv/dev-installed bytecode
	OPENBLAS_NUM_THREADS=1 RAYON_NUM_THREADS=1 $(BIN)/pytest -q -n auto
	$(BIN)/lit -sv filecheck

lint: .venv/dev-installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: .venv/dev-installed tree
	$(BIN)/mypy --strict -p xquake

layers: .venv/dev-installed tree
	PYTHONPATH=build/tree $(BIN)/lint-imports --no-cache

reference: .venv/installed
	$(BIN)/python docs/generate.py

docs: .venv/dev-installed
	$(BIN)/mkdocs build

# pip compiles a package that it installs, but not an editable one.
bytecode: .venv/installed
	@$(BIN)/python -m compileall -q driver $(LAYERS)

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

# The tests link with CUDA-Q's CPU simulator, which needs none of its GPU dependencies.
.venv/dev-installed: pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q -e '.[dev]'
	$(BIN)/pip install -q --no-deps 'cuda-quantum-cu13==0.16.0.post1; sys_platform == "linux" and python_version < "3.15"'
	touch $@ .venv/installed

clean:
	rm -rf .venv build *.egg-info
