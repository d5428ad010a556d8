# The hooks use the tools in .venv, so that they agree with CI. `make lint` installs them.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types: [python]
      - id: types-and-layers
        name: mypy and import-linter
        entry: make --silent types layers
        language: system
        types: [python]
        pass_filenames: false
