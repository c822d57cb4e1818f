# Needs only Python 3.11 or newer. Everything is installed into .venv, at the tested versions.

PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt --editable
LOWEST := build/lowest
# Between them these use every dependency but torch, whose old releases take gigabytes.
QUICK := tests/verifiers tests/cegis/test_api.py tests/cegis/bench/test_cluster.py \
	$(addprefix tests/cegis/,certificates/test_format_1.py cli formats plotting sos) \
	$(addprefix tests/cegis/kernel/,arithmetic obligations rules)

.PHONY: demo test test-lowest lint clean

demo: $(VENV)/.plot  ## Prove one of the paper's problems, draw it, and recheck the certificate.
	mkdir -p build
	$(BIN)/cegis verify van_der_pol --out build/van_der_pol.json --plot build/van_der_pol.png
	$(BIN)/cegis check build/van_der_pol.json

test: $(VENV)/.all  ## Run the tests, with every back end.
	$(BIN)/python -m pytest --quiet --numprocesses auto --maxprocesses 8

test-lowest: $(LOWEST)/.ready  ## Run the quick tests on the lowest versions that we allow.
	$(LOWEST)/bin/python -m pytest --quiet --numprocesses auto --maxprocesses 8 $(QUICK)

lint: $(VENV)/.all  ## Check style and types.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict cegis learners verifiers

clean:
	rm -rf $(VENV) build dist *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "cegis needs Python 3.11 or newer. Try: make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.plot: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[plot]"
	touch $@

$(VENV)/.all: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) ".[all,dev]"
	touch $@ $(VENV)/.plot

# Each >= of pyproject.toml becomes ==. Without setuptools, this is like a new Python's environment.
$(LOWEST)/.ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	grep -oE '[a-z0-9-]+>=[0-9.]+' pyproject.toml | grep -v setuptools | sed 's/>=/==/' > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/pins.txt \
		--editable ".[cvc5,dask,plot,sdp]" hypothesis pytest pytest-xdist
	$(LOWEST)/bin/python -m pip uninstall --quiet --yes setuptools
	touch $@
