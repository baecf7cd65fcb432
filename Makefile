# Each target sets up .venv first. Choose the Python with: make test PYTHON=python3.13
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --compile-bytecode --constraint constraints.txt --python $(BIN)/python
EXTRAS := '.[bayes,dask,plots,postgres]'

.PHONY: demo quick test lint lowest engines peers docs

demo: .venv/.product
	$(BIN)/scorecard demo

# For everyday work: the tests that need no server, browser, real data or series of fits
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

# The store's and the exports' tests on Ceph, MariaDB, Spark and ClickHouse. Needs Debian and root.
# Its environment is its own, because Great Expectations is slower to import beside Spark.
engines: | $(BIN)/uv
	apt-get update -qq
	DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends >/dev/null \
		ceph-mon ceph-osd radosgw openssl mariadb-server-core default-jre-headless
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv/engines
	$(BIN)/uv pip install --quiet --constraint constraints.txt --python .venv/engines/bin/python \
		--editable $(EXTRAS) --group dev --group engines
	ENGINES=1 .venv/engines/bin/pytest tests/scorecard/store tests/scorecard/exchange/export \
		-k "ceph or mariadb or spark or clickhouse"

# optbinning and toad, for benchmarks/
peers: .venv/.dev
	$(INSTALL) --editable . --group peers

docs: .venv/.product
	$(BIN)/python docs/spec_reference.py > docs/spec.md
	$(BIN)/python docs/codes_reference.py > docs/codes.md

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet uv==0.13.15

.venv/.product: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable .
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --editable $(EXTRAS) --group dev
	touch $@
