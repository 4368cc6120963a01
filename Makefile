# Each target sets up its own virtual environment. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BARE := $(VENV)-numpy

.PHONY: demo test test-numpy lint clean

demo: $(VENV)/.installed
	$(VENV)/bin/dvine-knockoffs demo

test: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest -q -n auto --maxprocesses 4

# The same tests, in an environment that has no Numba.
test-numpy: $(BARE)/.installed-dev
	$(BARE)/bin/python -c "import importlib.util as u; assert not u.find_spec('numba')"
	$(BARE)/bin/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

clean:
	rm -rf $(VENV) $(BARE) build *.egg-info

$(VENV)/pyvenv.cfg $(BARE)/pyvenv.cfg:
	@$(PYTHON) -c "import sys; sys.exit(None if sys.version_info >= (3, 11) else 'Python 3.11 or newer is needed: name one with PYTHON=...')"
	$(PYTHON) -m venv $(@D) || (rm -f $@; exit 1)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install -q -e ".[dev]"
	touch $@ $(VENV)/.installed

$(BARE)/.installed-dev: pyproject.toml | $(BARE)/pyvenv.cfg
	$(BARE)/bin/python -m pip install -q -e ".[dev]"
	$(BARE)/bin/python -m pip uninstall -q -y numba llvmlite
	touch $@
