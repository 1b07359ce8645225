PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
NATIVE := setup.py $(shell find nlp_framework plugins -name '*.pyx' -o -name '*.pxd' -o -name '*.h')

.PHONY: build demo test lint clean

build: $(VENV)/compiled

demo: build
	$(BIN)/nlp bench meyer --out results/demo
	$(BIN)/nlp report results/demo

test: build $(VENV)/test-tools
	$(BIN)/python -m pytest -q -n auto

lint: build $(VENV)/test-tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/cython-lint nlp_framework plugins tests benchmarks
	$(BIN)/mypy
	$(BIN)/lint-imports

clean:
	rm -rf build dist results $(VENV)/compiled
	find nlp_framework plugins -name '*.so' -delete

$(VENV)/build-tools:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q --upgrade pip 'setuptools>=77' 'Cython>=3.1'
	touch $@

# Compiled in place, so that a later change rebuilds only the modules that it touches.
$(VENV)/compiled: $(NATIVE) | $(VENV)/installed
	$(BIN)/python setup.py -q build_ext --inplace
	touch $@

$(VENV)/installed: pyproject.toml | $(VENV)/build-tools
	NLP_BUILD=none $(BIN)/pip install -q --no-build-isolation -e .
	touch $@

$(VENV)/test-tools: $(VENV)/installed
	NLP_BUILD=none $(BIN)/pip install -q --no-build-isolation -e '.[test]'
	touch $@
