# Each target makes the virtual environment, and installs into it, if that has not been done.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
BENCHMARKS ?= speed cpu kernels paper scaling accuracy imperfect chain faults rooms hardware check calibration length devices voices responses

.PHONY: demo test lint bench settings clean

demo: $(VENV)/installed
	$(BIN)/streamdoa demo

test: $(VENV)/installed-test
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist worksteal

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict streamdoa sources sinks
	rm -rf build/lint && mkdir -p build/lint
	cp -R streamdoa build/lint && cp -R sources sinks build/lint/streamdoa
	cd build/lint && "$(abspath $(BIN))/lint-imports" --no-cache --no-logo ../../pyproject.toml

bench: $(VENV)/installed-bench
	@for name in $(BENCHMARKS); do \
		printf '\n== %s\n' $$name; $(BIN)/python -m benchmarks.$$name || exit; \
	done

settings: $(VENV)/installed
	$(BIN)/python docs/settings.py

clean:
	rm -rf $(VENV) build dist *.egg-info

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "streamdoa needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV) || { rm -f $@; false; }

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[$*]'
	@touch $@
