# Needs only Python 3.11+ and make: uv is installed into .tools on first use.
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin

.PHONY: setup demo test lint check-install bench evaluate

setup: .venv/.ready

$(UV):
	$(PYTHON) -m venv .tools
	.tools/bin/pip install --quiet --disable-pip-version-check "uv>=0.13,<0.14"

.venv/.installed: pyproject.toml uv.lock | $(UV)
	$(UV) sync --quiet --frozen --all-extras --compile-bytecode --python .tools/bin/python
	touch $@

.venv/.ready: .venv/.installed $(shell find src -name '*.py')
	$(BIN)/python -m compileall -q src
	$(BIN)/python -m parborist.warm
	touch $@

demo: setup
	$(BIN)/parborist demo build/demo

test: setup
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

check-install:
	PYTHON=$(PYTHON) .ci/check-install

# ONLY="scanning reading" runs some of them.
bench: setup
	$(BIN)/python -m benchmarks $(ONLY)

evaluate: setup
	$(BIN)/python -m benchmarks.evaluation
