PYTHON ?= python3
VENV ?= .venv
BASE ?= main
NIST ?= $(wildcard ../shared/nist)
# Arguments for pytest, as in: make test TESTS="tests/core -x"
TESTS ?=

BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
NATIVE := setup.py $(shell find nlp_framework plugins -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
PYTEST = "$(BIN)/python" -m pytest -q -n auto
# The modules are compiled in place afterwards, so that a later change rebuilds only those that it touches.
INSTALL = NLP_BUILD=none PYTHONWARNINGS="ignore:Editable installation" \
	"$(BIN)/python" -m pip install -q --no-build-isolation -e

.PHONY: build demo test lint speed asv sanitize portable wheel browser clean
.NOTPARALLEL:

build: $(VENV)/compiled

demo: build
	"$(BIN)/nlp" bench demo --out results/demo
	"$(BIN)/nlp" report results/demo
	@echo "The report is $(CURDIR)/results/demo/report.html. Open it in a browser."

test: build $(VENV)/extra-test
	$(PYTEST) $(TESTS)

lint: build $(VENV)/extra-test $(VENV)/extra-lint
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/cython-lint" nlp_framework plugins tests benchmarks
	"$(BIN)/mypy"
	"$(BIN)/python" scripts/check_stubs.py
	"$(BIN)/python" scripts/check_thresholds.py
	"$(BIN)/lint-imports"

# The compiled peer needs Debian's libcminpack-dev.
speed: build $(VENV)/extra-test
	"$(BIN)/python" -m benchmarks.speed $(if $(NIST),--nist "$(NIST)")

asv: $(VENV)/extra-test
	ASV="$(BIN)/asv" scripts/asv_compare.sh "$(BASE)"

sanitize: build $(VENV)/extra-test
	scripts/test_variant.sh checked $(TESTS)

portable: build $(VENV)/extra-test
	scripts/test_variant.sh portable $(TESTS)

wheel: $(VENV)/build-tools
	scripts/try_wheel.sh

# Needs chromium on the PATH.
browser: build $(VENV)/extra-test $(VENV)/extra-browser
	NLP_BROWSER=1 "$(BIN)/python" -m pytest -q tests/browser

clean:
	rm -rf build dist $(VENV)/compiled
	find nlp_framework plugins -name '*.so' -delete

$(VENV)/build-tools:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Python 3.11 or later is needed: make PYTHON=...")'
	@echo "Installing into $(VENV)."
	@$(PYTHON) -m venv $(VENV)
	@"$(BIN)/python" -m pip install -q --upgrade pip build 'setuptools>=77' 'Cython>=3.1'
	@touch $@

$(VENV)/installed: pyproject.toml | $(VENV)/build-tools
	@$(INSTALL) .
	@touch $@

$(VENV)/extra-%: $(VENV)/installed
	$(INSTALL) '.[$*]'
	@touch $@

# A change to setup.py may be a change of flags, which the tools' own time stamps do not see.
$(VENV)/compiled: $(NATIVE) | $(VENV)/installed
	@echo "Compiling. The first time takes a few minutes. The compiler's output goes to $@.log."
	@"$(BIN)/python" setup.py -q build_ext --inplace $(if $(and $(wildcard $@),$(filter setup.py,$?)),--force) \
		>$@.log 2>&1 || { cat $@.log; exit 1; }
	@touch $@
