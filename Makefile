# Needs only Python 3.11+ and make: uv is installed into .tools on first use.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: setup demo test lint check-install

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet "uv>=0.13,<0.14"

setup: $(UV)
	$(UV) sync --quiet --frozen --all-extras --compile-bytecode --python .tools/bin/python
	$(BIN)/python -m compileall -q src

demo: setup
	$(BIN)/parborist demo build/demo

test: setup
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

check-install: $(UV)
	PYTHON=$(PYTHON) .ci/check-install
