PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
INSTALL := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt

.PHONY: demo test lint docs wheel paper benchmarks

demo: .venv/has-core
	$(BIN)/consensus-sim assess topohub:sndlib/germany50 --out results/demo

test: .venv/has-test
	$(BIN)/pytest --numprocesses auto --quiet

lint: .venv/has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

docs: .venv/has-docs
	$(BIN)/mkdocs build --strict

wheel: .venv/has-core
	$(BIN)/python -m pip wheel --quiet --no-deps --wheel-dir dist .

paper: .venv/has-core
	$(BIN)/consensus-sim run scenarios/paper/*.toml --out results/paper

benchmarks: .venv/has-benchmark
	$(BIN)/python -m benchmarks

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/has-core: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --editable .
	touch $@

.venv/has-%: pyproject.toml constraints.txt | .venv/pyvenv.cfg
	$(INSTALL) --editable ".[$*]"
	touch $@
