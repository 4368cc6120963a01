"""The cache of machine code: reused, never stale, and optional."""

import os
import shutil
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from dvine import DVine, pseudo_obs
from dvine.numerics import cache, internals
from dvine.numerics.compiler import COMPILED, kernel, method, numba
from knockoffs import DVineKnockoffs
from tests.dvine.test_cache import double

ROOT = Path(__file__).parents[2]
NOTICE = "Compiling for this machine"
needs_numba = pytest.mark.skipif(not COMPILED, reason="nothing is compiled without Numba")

# One kernel and one row loop, both of which inline formulas from other files.
PROGRAM = """
import numpy as np
from dvine.engine.scales import from_uniform, require_both
from dvine.families import CODES
from dvine.engine.row_loops import loop_table
loop_table([CODES["indep"]], 0)
columns = from_uniform(np.array([[0.975]]))
require_both(columns)
print(round(columns[0, 0, 0], 2))
"""


def run(folder, program=PROGRAM, **variables):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "DVINE_"))}
    environment = inherited | {"PYTHONPATH": str(folder)} | variables
    command = [sys.executable, "-c", program]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.fixture
def install(tmp_path):
    shutil.copytree(
        ROOT / "dvine", tmp_path / "dvine", ignore=shutil.ignore_patterns("__pycache__")
    )
    return tmp_path


def flip_the_normal_quantile(install):
    formula = install / "dvine" / "numerics" / "normal.py"
    formula.write_text(formula.read_text().replace("lower, -depth, depth", "lower, depth, -depth"))


@needs_numba
def test_cache_is_reused_until_an_inlined_formula_changes(install):
    first, second = run(install), run(install)
    assert (first.stdout, first.stderr.count(NOTICE)) == ("1.96\n", 1)
    assert (second.stdout, second.stderr) == ("1.96\n", "")

    flip_the_normal_quantile(install)
    assert run(install).stdout == "-1.96\n"


@needs_numba
def test_runs_with_nowhere_to_write(install):
    # A file in each cache folder's place stops even the superuser, which permissions would not.
    for package in install.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    (install / "home").touch()
    result = run(install, HOME=str(install / "home"), XDG_CACHE_HOME=str(install / "home"))
    assert result.stdout == "1.96\n", result.stderr
    assert not list(install.rglob("*.nbc"))
    assert result.stderr.count("could not be kept") == 1


def test_backend_is_chosen_by_the_environment():
    program = "import dvine, sys; print(dvine.backend(), 'numba' in sys.modules)"
    assert run(ROOT, program, DVINE_BACKEND="numpy").stdout == "numpy False\n"
    assert "must be 'numba' or 'numpy'" in run(ROOT, program, DVINE_BACKEND="fortran").stderr


@needs_numba
def test_a_zip_that_is_upgraded_in_place_runs_its_new_code(install, tmp_path_factory):
    folder = tmp_path_factory.mktemp("zipped")
    variables = {"PYTHONPATH": str(folder / "app.zip"), "XDG_CACHE_HOME": str(folder / "cache")}
    shutil.make_archive(folder / "app", "zip", install)
    first, second = run(folder, **variables), run(folder, **variables)
    assert (first.stdout, second.stdout, second.stderr) == ("1.96\n", "1.96\n", "")
    flip_the_normal_quantile(install)
    shutil.make_archive(folder / "app", "zip", install)
    assert run(folder, **variables).stdout == "-1.96\n"


@needs_numba
def test_a_kernel_in_a_script_never_runs_old_code(tmp_path):
    helper = "from dvine.numerics.compiler import formula\nscaled = formula(lambda x: {} * x)"
    (tmp_path / "script.py").write_text(
        "from dvine.numerics.compiler import kernel\n"
        "from helper import scaled\n"
        "print(kernel(lambda x: scaled(x))(1.5))"
    )
    for factor in (2, 40):
        (tmp_path / "helper.py").write_text(helper.format(factor))
        result = run(tmp_path, "import script", PYTHONPATH=str(ROOT))
        assert result.stdout == f"{1.5 * factor}\n", result.stderr


def test_a_package_without_source_is_known_by_its_bytecode_and_version(tmp_path, monkeypatch):
    package = ModuleType("shipped")
    package.__path__ = [str(tmp_path)]
    monkeypatch.setitem(sys.modules, "shipped", package)
    monkeypatch.setattr(cache, "files", lambda name: tmp_path)
    digests = []
    for version, bytecode in [("1", b"old"), ("1", b"old"), ("1", b"new"), ("2", b"new")]:
        package.__version__ = version
        (tmp_path / "formulas.pyc").write_bytes(bytecode)
        digests.append(cache.package_digest.__wrapped__("shipped"))
    assert digests[0] == digests[1]
    assert len(set(digests)) == 3


SCRIPT = """
from typing import NamedTuple
from dvine.numerics.compiler import formula
from tests.project.test_compilation import apply_method

@formula
def scaled(x):
    return {factor} * x

class Loss(NamedTuple):
    y: float
    def value(self):
        return scaled(self.y)

print(apply_method(Loss(1.5)))
"""
_value = method("value")


@kernel
def apply_method(loss):
    return _value(loss)


@needs_numba
def test_a_class_in_a_script_never_runs_old_code(tmp_path):
    for factor in (2, 4):
        result = run(ROOT, SCRIPT.format(factor=factor), NUMBA_CACHE_DIR=str(tmp_path))
        assert result.stdout == f"{1.5 * factor}\n", result.stderr


@needs_numba
def test_a_frozen_application_is_cached_under_its_executable(tmp_path, monkeypatch):
    executable = tmp_path / "application"
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(sys, "executable", str(executable))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    hits = []
    for build in ("first build", None, "the second build"):
        if build is not None:
            executable.write_text(build)
        fresh = kernel(double)
        fresh(1)
        hits.append(bool(fresh.stats.cache_hits))
    assert hits == [False, True, False]


@needs_numba
@pytest.mark.parametrize("name", internals.CACHE_NAMES)
def test_the_loss_of_each_internal_is_seen(name, monkeypatch):
    module, _, path = name.partition(":")
    *owners, attribute = path.split(".")
    owner = reduce(getattr, owners, import_module(module))
    for holder in getattr(owner, "__mro__", [owner]):
        if attribute in vars(holder):
            monkeypatch.delattr(holder, attribute)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    with pytest.warns(UserWarning, match=rf"{attribute}, so dvine-knockoffs compiles anew"):
        assert not internals.can_cache.__wrapped__()


@needs_numba
def test_without_the_internals_numba_still_runs(tmp_path):
    sabotage = """
import numba.core.caching
del numba.core.cpu.CPUTargetOptions.__base__.no_cfunc_wrapper
del numba.core.caching.CacheImpl.filename_base
import dvine
assert dvine.backend() == "numba"
"""
    result = run(ROOT, sabotage + PROGRAM, NUMBA_CACHE_DIR=str(tmp_path))
    assert result.stdout == "1.96\n", result.stderr
    assert result.stderr.count("compiles anew") == 1
    assert not list(tmp_path.rglob("*.nbc"))


@needs_numba
def test_a_disabled_numba_is_reported_if_it_was_asked_for(monkeypatch, recwarn):
    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    monkeypatch.delenv("DVINE_BACKEND", raising=False)
    assert internals.load_numba() is None and not recwarn
    monkeypatch.setenv("DVINE_BACKEND", "numba")
    with pytest.warns(UserWarning, match="NUMBA_DISABLE_JIT is set, so NumPy is used"):
        assert internals.load_numba() is None


def layouts(X):
    frozen = X.copy()
    frozen.flags.writeable = False
    strided = np.repeat(X, 2, axis=1)[:, ::2]
    return X.astype(np.int32), X.astype(np.float32), np.asfortranarray(X), strided, frozen


def use(X):
    U = pseudo_obs(X)
    vine = DVine.fit(U)
    knockoffs = DVineKnockoffs(random_state=0).fit(X).sample(X, random_state=0)
    return knockoffs, [vine.inverse_rosenblatt(vine.rosenblatt(V)) for V in (U, *layouts(U)[2:])]


def test_any_array_layout_gives_the_same_result_without_compiling():
    X = np.random.default_rng(0).integers(100, size=(80, 4)).cumsum(axis=1).astype(float)
    knockoffs, transforms = use(X)
    np.testing.assert_array_equal(transforms[1:], [transforms[0]] * 3)
    for variant in layouts(X):
        if COMPILED:
            with numba.core.event.install_recorder("numba:compile") as compilations:
                use(variant)
            assert not compilations.buffer
        np.testing.assert_array_equal(use(variant)[0], knockoffs)
        np.testing.assert_array_equal(variant, X)
