PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist worksteal
EXAMPLE := examples/house_price/model.yaml

# The tests' libraries are large, so only what is imported is compiled, and then kept.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow test-spark test-bigquery test-dbt test-all lint golden walk-through bench bench-quick bench-spark

demo: .venv/runtime
	$(BIN)/sqlgen compile $(EXAMPLE) -d tsql -d postgres -d duckdb -o build/
	$(BIN)/sqlgen run $(EXAMPLE)
	$(BIN)/sqlgen verify $(EXAMPLE)

test: .venv/development
	$(PYTEST)

test-slow: .venv/development
	$(PYTEST) -m 'slow and not (bigquery or spark or dbt or exhaustive)'

test-spark: .venv/spark
	$(BIN)/pytest -m 'spark and not exhaustive' tests/spark

test-bigquery: .venv/zetasql
	$(PYTEST) -m 'bigquery and not exhaustive'

test-dbt: .venv/development .venv/dbt/ready
	$(PYTEST) -m 'dbt and not exhaustive' tests/dbt

test-all: .venv/zetasql .venv/spark .venv/dbt/ready
	$(PYTEST) -m 'not spark'
	$(BIN)/pytest -m spark tests/spark

lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

golden: .venv/development
	$(BIN)/python -m tests.conformance.golden

walk-through: .venv/development
	SQLGEN_REWRITE_DOCS=1 $(BIN)/pytest -m slow tests/test_walk_through.py

bench: .venv/bench/ready
	.venv/bench/bin/python benchmarks/run.py

bench-quick: .venv/bench/ready
	.venv/bench/bin/python benchmarks/run.py --quick

bench-spark: .venv/spark
	$(BIN)/python benchmarks/run.py spark

# The environments share this folder, and `venv` fails if another job creates it at the same moment.
.venv:
	mkdir -p $@

.venv/bench/ready: pyproject.toml | .venv
	$(PYTHON) -m venv .venv/bench
	.venv/bench/bin/python -m pip install --quiet --editable '.[bench]'
	touch $@

# Without sqlgen, as in production. dbt also pins other versions of the libraries that both use.
.venv/dbt/ready: tests/dbt/requirements.txt | .venv
	$(PYTHON) -m venv .venv/dbt
	.venv/dbt/bin/python -m pip install --quiet --no-compile --requirement $<
	touch $@

.venv/runtime: pyproject.toml constraints.txt | .venv
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	touch $@

.venv/spark: .venv/development
	$(INSTALL) --no-compile --editable '.[spark]'
	touch $@

# Its WASM is compiled here, or every process of the tests would do that at once.
.venv/zetasql: .venv/development
	$(INSTALL) --editable '.[zetasql]'
	$(BIN)/python -c 'from tests.support.zetasql import zetasql; zetasql()'
	touch $@

# mssql-cli is wanted for two libraries inside it, not for its program or its dependencies.
.venv/development: .venv/runtime
	$(INSTALL) --no-compile --editable '.[dev]'
	$(INSTALL) pythonnet dotnetcore2 && $(INSTALL) --no-deps mssql-cli==1.0.0 \
	  || echo "Microsoft's T-SQL parser does not install on this platform."
	touch $@
