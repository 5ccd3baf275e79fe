PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

# The tests start the command hundreds of times. Without bytecode each start compiles it anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-cluster test-brokers lint bench reproduce clean

demo: $(VENV)/with-broker
	$(BIN)/record-monitor demo $(ARGS)

test: $(VENV)/with-broker $(VENV)/with-test
	$(PYTEST) --ignore tests/cluster --ignore tests/brokers $(ARGS)

test-cluster: $(VENV)/with-test $(VENV)/with-cluster $(VENV)/with-test-cluster
	$(PYTEST) tests/cluster $(ARGS)

# It also needs the Debian packages mosquitto, rabbitmq-server and npm. amqtt gets an environment of its own.
test-brokers: export BROKER_TOOLS ?= $(VENV)/brokers
test-brokers: $(VENV)/with-test
	npm install --silent --no-package-lock --no-audit --no-fund --prefix $(BROKER_TOOLS) aedes@1.2.0
	$(PYTHON) -m venv $(BROKER_TOOLS)/amqtt
	$(BROKER_TOOLS)/amqtt/bin/python -m pip install --quiet amqtt==0.12.1
	$(BIN)/pytest --capture=no tests/brokers $(ARGS)

lint: $(VENV)/with-lint $(VENV)/with-cluster
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/with-bench
	$(BIN)/python -m benchmarks.detection $(ARGS)

# bench-field, bench-live, bench-replay, bench-offline, bench-cluster
bench-field: $(VENV)/with-bench
bench-cluster: $(VENV)/with-cluster $(VENV)/with-test-cluster
bench-%: $(VENV)/with-test
	$(BIN)/python -m benchmarks.$* $(ARGS)

reproduce: $(VENV)/with-test
	$(BIN)/python -m benchmarks.reproduce $(ARGS)

clean:
	rm -rf $(VENV)

$(BIN)/python:
	$(PYTHON) -c 'import sys; sys.exit("Python 3.11 or later is needed: set PYTHON" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(VENV)

# One marker file for each installed extra.
.PRECIOUS: $(VENV)/with-%
.NOTPARALLEL:
$(VENV)/with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
