# Each target sets up .venv first. Choose the Python with: make test PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --constraint constraints.txt --python $(BIN)/python
EXTRAS := '.[bayes,dask,plots,postgres]'

.PHONY: demo quick test lint lowest peers docs

demo: .venv/.product
	$(BIN)/scorecard demo

# For everyday work: the tests that need no server, browser or real data
quick: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile -m "not slow"

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The quick tests on the lowest version of each dependency that pyproject.toml allows
lowest: | $(BIN)/uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/lowest
	$(BIN)/uv pip install --quiet --python .venv/lowest/bin/python --resolution lowest-direct \
		--editable $(EXTRAS) --group dev
	.venv/lowest/bin/pytest -n 2 --dist loadfile -m "not slow"

# optbinning and toad, for benchmarks/
peers: .venv/.dev
	$(INSTALL) --editable . --group peers

docs: .venv/.product
	$(BIN)/python docs/spec_reference.py > docs/spec.md

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv==0.13.15

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable $(EXTRAS) --group dev
	touch $@
