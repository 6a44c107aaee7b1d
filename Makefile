PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
POPULATIONS ?= ../shared/data/populations

# Bytecode is written as modules are used, which spares most of the time that installing takes.
export PYTHONDONTWRITEBYTECODE :=

.PHONY: demo test pytest lint bench bench-compare bench-dask accuracy experiments docs

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ $(VENV)/.base

demo: $(VENV)/.base
	$(BIN)/fastfunc demo

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: $(VENV)/.dev
	$(MAKE) --jobs 3 pytest lint docs

# Kernels do not check indices unless told to, so the tests tell them to. The benchmarks run once,
# at a small size, for their answers. Kernels are compiled first, or each worker would wait for
# the same ones.
pytest: $(VENV)/.dev
	NUMBA_BOUNDSCHECK=1 $(BIN)/fastfunc compile
	NUMBA_BOUNDSCHECK=1 $(BIN)/pytest --quiet --numprocesses auto --dist loadfile \
		--benchmark-disable tests fastfunc bench

bench: $(VENV)/.dev
	$(BIN)/pytest bench --full --write-docs --benchmark-columns min,median,max,rounds

bench-compare: $(VENV)/.dev
	$(if $(BASE),,$(error name a commit: make bench-compare BASE=main))
	$(BIN)/python -m bench.compare '$(BASE)'

bench-dask: $(VENV)/.dev
	$(BIN)/python -m bench.cluster

accuracy: $(VENV)/.dev
	$(BIN)/python -m bench.accuracy --populations '$(POPULATIONS)'

experiments: $(VENV)/.dev
	$(BIN)/python -m bench.experiments

docs: $(VENV)/.dev
	$(BIN)/mkdocs build --strict
