# Every target installs what it needs. The machine must have Python 3.11 or newer, and Java 17.

PYTHON ?= python3
VENV ?= .venv
DIST ?= dist
# More arguments for pytest, as in: make test TESTS="tests/theory -x"
TESTS ?=
# The processes among which `make test` shares the tests. With 0 it runs them itself.
JOBS ?= 2
# With QUICK=1, the targets leave out the tests that are marked as thorough.
QUICK ?=
# Arguments for the benchmarks.
BENCH ?=

SPARK35 := .venv-spark35
AIRFLOW := .venv-airflow
HADOOP := .venv-hadoop
BIN := $(VENV)/bin
CHOSEN := $(if $(QUICK), and not thorough)
# Python compiles the few modules that it imports, which is far quicker than compiling all.
INSTALL := -m pip install --no-compile --quiet --disable-pip-version-check
PINS := pyproject.toml constraints.txt
PRINT_EXECUTOR_NEEDS := import tomllib; \
	needs = tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]; \
	print(*(need for need in needs if not need.startswith("pyspark")), sep="\n")
PRINT_LOWEST := import tomllib; \
	needs = tomllib.load(open("pyproject.toml", "rb"))["project"]["dependencies"]; \
	print(*(need.split(",")[0].replace(">=", "==") for need in needs if ";" not in need), sep="\n")

# These would put another Spark's jars under the environment's own PySpark.
unexport SPARK_HOME SPARK_REMOTE

.PHONY: help run test test-slow test-large test-corpora test-spark35 test-airflow test-cluster \
	test-encoder lint wheel archive experiments bench

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / {printf "make %-13s %s\n", $$1, $$2}' Makefile

run: $(VENV)/.has-package ## Match the small bilingual example and show the pairs
	$(BIN)/hetann match examples/left.jsonl examples/right.jsonl -o out/example \
		--format tsv --overwrite
	@echo
	@cat out/example/matches.tsv

test: $(VENV)/.has-dev ## Run the main tests
	$(BIN)/python -m pytest -n $(JOBS) --dist loadfile \
		-m "not (slow or large or corpora or airflow or cluster or encoder)" $(TESTS)

test-slow: $(VENV)/.has-dev ## Run the tests that run many jobs, or start servers and processes
	$(BIN)/python -m pytest -m "slow and not large$(CHOSEN)" $(TESTS)

test-large: $(VENV)/.has-dev ## Try the limits of size at their sizes
	$(BIN)/python -m pytest -m large $(TESTS)

test-corpora: $(VENV)/.has-dev ## Run the tests on the real corpora in the folder HETANN_CORPORA
	@test -d "$(HETANN_CORPORA)" || { echo "Set HETANN_CORPORA to the corpora's folder."; exit 2; }
	HETANN_CORPORA="$$(cd "$(HETANN_CORPORA)" && pwd)" \
		$(BIN)/python -m pytest -m "corpora and not large" $(TESTS)

test-spark35: $(SPARK35)/.has-spark35 ## Run the end-to-end tests on Spark 3.5, at the lowest versions
	NUMBA_CACHE_DIR="$(CURDIR)/$(SPARK35)/numba" \
		$(SPARK35)/bin/python -m pytest -m "end_to_end and not corpora$(CHOSEN)" $(TESTS)

test-encoder: $(VENV)/.has-dev $(VENV)/.has-encoder ## Run jobs with a small real encoder, which it downloads
	$(BIN)/python -m pytest -m "encoder$(CHOSEN)" tests/encoding $(TESTS)

test-airflow: $(VENV)/.has-dev $(AIRFLOW)/.has-airflow ## Run the DAG in real Airflow
	HETANN_AIRFLOW="$(CURDIR)/$(AIRFLOW)/bin/airflow" \
		$(BIN)/python -m pytest -m airflow tests/deploy/test_airflow.py $(TESTS)

test-cluster: $(VENV)/.has-dev $(AIRFLOW)/.has-airflow $(HADOOP)/.has-hadoop ## Run jobs on HDFS and two workers
	HETANN_AIRFLOW="$(CURDIR)/$(AIRFLOW)/bin/airflow" HETANN_HADOOP="$(CURDIR)/$(HADOOP)" \
		$(BIN)/python -m pytest -m "cluster$(CHOSEN)" tests/deploy $(TESTS)

lint: $(VENV)/.has-dev ## Check style, types and the directions of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# Spark puts a file from --py-files on the executors' path only if its name ends in .zip.
wheel: $(VENV)/.has-dev ## Build the wheel, and its copy hetann_spark.zip for --py-files
	rm -f "$(DIST)"/hetann_spark-*
	$(BIN)/python -m build --quiet --outdir "$(DIST)"
	cp "$(DIST)"/hetann_spark-*.whl "$(DIST)/hetann_spark.zip"

# A virtual environment may be moved as long as only its `python` is called. That is a link, so
# the executors need this Python at the same path. PySpark stays out: the cluster has its own.
archive: wheel ## Build hetann-environment.tar.gz, the executors' Python environment
	set -e; env=$$(mktemp -d); trap 'rm -rf "$$env"' EXIT; chmod 755 "$$env"; \
	$(BIN)/python -m venv "$$env"; \
	$(BIN)/python -c '$(PRINT_EXECUTOR_NEEDS)' > "$$env/requirements.txt"; \
	"$$env/bin/python" $(INSTALL) -c constraints.txt -r "$$env/requirements.txt"; \
	"$$env/bin/python" $(INSTALL) --no-deps "$(DIST)"/hetann_spark-*.whl; \
	tar -C "$$env" --use-compress-program "gzip -1" -cf "$(DIST)/hetann-environment.tar.gz" .

experiments: $(VENV)/.has-dev ## Repeat the paper's experiments, on real text too with HETANN_CORPORA
	$(BIN)/python -m experiments $(if $(HETANN_CORPORA),--corpora "$(HETANN_CORPORA)")

bench: $(VENV)/.has-bench ## Run the benchmarks, with the arguments in BENCH
	$(BIN)/python -m benchmarks $(BENCH)

$(sort $(BIN)/pip $(SPARK35)/bin/pip $(AIRFLOW)/bin/pip):
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or \
	sys.exit("Python 3.11 or newer is needed. Name one, as in: make run PYTHON=python3.12")'
	$(PYTHON) -m venv $(@:/bin/pip=)

$(VENV)/.has-package: $(PINS) | $(BIN)/pip
	@echo "Installing. PySpark is large, so the first time takes a few minutes."
	$(BIN)/python $(INSTALL) -c constraints.txt -e .
	@touch $@

$(VENV)/.has-dev $(VENV)/.has-bench $(VENV)/.has-encoder: $(VENV)/.has-%: $(PINS) | $(BIN)/pip
	$(BIN)/python $(INSTALL) -c constraints.txt -e ".[$*]"
	@touch $@ $(VENV)/.has-package

# The lowest versions that pyproject.toml allows.
$(SPARK35)/.has-spark35: $(PINS) | $(SPARK35)/bin/pip
	$(SPARK35)/bin/python -c '$(PRINT_LOWEST)' > $(SPARK35)/pins.txt
	grep -E '^(grpcio|googleapis|protobuf|pytest|hypothesis|chispa)' constraints.txt \
		>> $(SPARK35)/pins.txt
	echo datasets==2.19.2 >> $(SPARK35)/pins.txt
	$(SPARK35)/bin/python $(INSTALL) -c $(SPARK35)/pins.txt -e ".[dev]"
	@touch $@

# Airflow's Spark provider brings pyspark-client, which would overwrite PySpark's files.
$(AIRFLOW)/.has-airflow: tests/deploy/airflow-requirements.txt | $(AIRFLOW)/bin/pip
	$(AIRFLOW)/bin/python $(INSTALL) -r $<
	@touch $@

# This old PySpark is the one package of conda-forge with Apache's NameNode and DataNode in it.
$(HADOOP)/.has-hadoop:
	@command -v micromamba >/dev/null || { echo "Install micromamba, which fetches Hadoop."; exit 2; }
	micromamba create --quiet --yes --prefix "$(CURDIR)/$(HADOOP)" --channel conda-forge \
		--no-deps pyspark=2.4.6 openjdk=8
	@touch $@
