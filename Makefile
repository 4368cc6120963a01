# Each target sets up its own virtual environment. Choose the interpreter with PYTHON=python3.13.
PYTHON ?= python3
VENV ?= .venv
BARE := $(VENV)-numpy
OLDEST := $(VENV)-oldest

# The test tools are installed uncompiled. Without bytecode, each new process would parse them anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-numpy test-oldest lint docs clean

demo: $(VENV)/.installed
	$(VENV)/bin/dvine-knockoffs demo

test: $(VENV)/.installed-dev
	$(VENV)/bin/python -m pytest -q -n auto --maxprocesses 4

# The tests that depend on the backend, in an environment that has no Numba.
LONG_SIMULATIONS := estimate_tracks or p_by_p_matrix or fitted_as_lines \
	or among_independent_variables or no_curves_unasked or audit_plants_curves
NEEDLESS_TWICE := --ignore tests/benchmarks --ignore tests/selection/tables \
	--ignore tests/selection/cli/test_process.py \
	--ignore tests/project/test_layout.py --ignore tests/release/test_surface.py \
	--ignore tests/project/test_docs.py --ignore tests/selection/test_ecosystem.py \
	--ignore tests/selection/test_report.py --ignore tests/selection/analyses \
	--ignore tests/selection/study --ignore tests/selection/core/test_seams.py \
	--ignore tests/selection/cli/test_studies.py --ignore tests/selection/cli/test_refusals.py \
	-k "not (dask or cluster or single_worker or demo or $(LONG_SIMULATIONS))"
test-numpy: $(BARE)/.linked
	$(BARE)/bin/python -c "import importlib.util as u; assert not u.find_spec('numba')"
	$(BARE)/bin/python -m pytest -q -n auto --maxprocesses 4 $(NEEDLESS_TWICE)

# The tests, with the oldest version of each dependency that pyproject.toml allows.
test-oldest: $(OLDEST)/.installed
	$(OLDEST)/bin/python -m pytest -q -n auto --maxprocesses 4

lint: $(VENV)/.installed-dev
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# The manual, as site/index.html. The variable hides the theme's notice about MkDocs 2, which
# pyproject.toml rules out.
docs: $(VENV)/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(VENV)/bin/python -m mkdocs build --strict

clean:
	rm -rf $(VENV) $(BARE) $(OLDEST) build site *.egg-info

$(VENV)/pyvenv.cfg $(OLDEST)/pyvenv.cfg:
	@$(PYTHON) -c "import sys; sys.exit(None if sys.version_info >= (3, 11) else 'Python 3.11 or newer is needed: name one with PYTHON=...')"
	$(PYTHON) -m venv $(@D) || (rm -f $@; exit 1)

$(VENV)/.installed: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install -q -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install -q --no-compile -e ".[dev]"
	touch $@ $(VENV)/.installed

$(VENV)/.installed-docs: pyproject.toml | $(VENV)/pyvenv.cfg
	$(VENV)/bin/python -m pip install -q --no-compile -e ".[docs]"
	touch $@ $(VENV)/.installed

$(OLDEST)/.installed: pyproject.toml | $(OLDEST)/pyvenv.cfg
	$(OLDEST)/bin/python tests/project/oldest_versions.py > $(OLDEST)/constraints.txt
	$(OLDEST)/bin/python -m pip install -q --no-compile -c $(OLDEST)/constraints.txt -e ".[dev]"
	touch $@

# Links to every package of the first environment but Numba: far quicker than installing them again.
$(BARE)/.linked: $(VENV)/.installed-dev
	rm -rf $(BARE)
	$(VENV)/bin/python -m venv --without-pip $(BARE)
	ln -s "$$(cd $(VENV) && pwd)"/lib/python*/site-packages/* $(BARE)/lib/python*/site-packages/
	rm -f $(BARE)/lib/python*/site-packages/numba* $(BARE)/lib/python*/site-packages/llvmlite*
	touch $@
