PYTHON ?= python3
VENV ?= .venv
PORT ?= 8080
GRPC_PORT ?= 50050

BIN := $(VENV)/bin
PROTOS := $(wildcard proto/headframe/*/v1/*.proto)
BASELINE := proto/baseline.binpb
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --editable

.PHONY: run test lint proto baseline benchmarks

## Install, start the platform, solve the examples through the gateway, and stay up until Ctrl-C.
run: $(VENV)/.run
	@exec $(BIN)/headframe up --port $(PORT) --grpc-port $(GRPC_PORT) --log-level warning --demo

## Much of the time goes on waiting for servers, so three at once suits even two cores.
test: $(VENV)/.dev
	$(BIN)/python -m pytest --numprocesses=3 --dist=loadfile --no-loadscope-reorder

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/buf lint
	$(BIN)/buf breaking --against $(BASELINE)

proto: $(VENV)/.dev
	$(BIN)/python hatch_build.py

## Promise the contracts as they now stand. Run it at each release.
baseline: $(VENV)/.dev
	$(BIN)/buf build --exclude-source-info --output $(BASELINE)

benchmarks: $(VENV)/.dev
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV) || { rm -rf $(VENV); exit 1; }

# Installing also generates the stubs, so a changed contract installs again.
$(VENV)/.run: pyproject.toml $(PROTOS) | $(BIN)/python
	@echo "Installing into $(VENV); the first time takes a few minutes."
	$(INSTALL) .
	@touch $@

$(VENV)/.dev: pyproject.toml $(PROTOS) | $(BIN)/python
	$(INSTALL) '.[dev]'
	@touch $@ $(VENV)/.run
