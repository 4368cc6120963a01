"""The cache of machine code: reused, never stale, and optional."""

import ast
import os
import re
import shutil
import subprocess
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

from dvine import DVine, pseudo_obs
from dvine.engine.row_loops import _row_loop
from dvine.families import CODES, FAMILIES
from dvine.numerics import cache, internals, linking
from dvine.numerics.compiler import COMPILED, FLAGS, numba
from knockoffs import DVineKnockoffs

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


@needs_numba
def test_cache_is_reused_until_an_inlined_formula_changes(install):
    first, second = run(install), run(install)
    assert (first.stdout, first.stderr.count(NOTICE)) == ("1.96\n", 1)
    assert (second.stdout, second.stderr) == ("1.96\n", "")

    formula = install / "dvine" / "numerics" / "normal.py"
    formula.write_text(formula.read_text().replace("lower, -depth, depth", "lower, depth, -depth"))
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
@pytest.mark.parametrize("name", internals.NAMES)
def test_a_numba_that_lacks_an_internal_is_not_used(name, monkeypatch):
    module, _, path = name.partition(":")
    *owners, attribute = path.split(".")
    owner = reduce(getattr, owners, import_module(module))
    for holder in getattr(owner, "__mro__", [owner]):
        if attribute in vars(holder):
            monkeypatch.delattr(holder, attribute)
    monkeypatch.setattr("multiprocessing.parent_process", lambda: None)
    monkeypatch.delenv("DVINE_BACKEND", raising=False)
    with pytest.warns(UserWarning, match=rf"{attribute}\)\. NumPy is used instead"):
        assert internals.load_numba() is None
    monkeypatch.setenv("DVINE_BACKEND", "numba")
    with pytest.raises(ImportError, match=attribute):
        internals.load_numba()


@needs_numba
def test_the_fallback_computes_and_warns_once():
    sabotage = "import numba; del numba.core.cpu.CPUTargetOptions.__base__.no_cfunc_wrapper"
    result = run(ROOT, sabotage + PROGRAM)
    assert result.stdout == "1.96\n"
    assert result.stderr.count("Warning") == result.stderr.count("no_cfunc_wrapper") == 1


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


def llvm_of(family, name, **options):
    options |= {"fastmath": set(FLAGS), "error_model": "numpy"}
    loop = numba.njit(linking._SIGNATURE, **options)(_row_loop(FAMILIES[CODES[family]], name))
    return loop.inspect_llvm(loop.signatures[0])


@needs_numba
@pytest.mark.parametrize(("family", "name"), [("clayton", "log_density"), ("gumbel", "hinv")])
def test_row_loops_use_vector_instructions_four_at_a_time(family, name):
    plain = llvm_of(family, name)
    interleaved = llvm_of(family, name, pipeline_class=linking.InterleavingCompiler)
    assert not re.search(r"@(llvm\.)?(exp|log)", interleaved)
    stores = [len(re.findall(r"store <\d+ x double>", code)) for code in (plain, interleaved)]
    assert stores[0] >= 1 and stores[1] >= 4


def test_the_fingerprint_sees_every_import():
    for package in ("dvine", "knockoffs", "selection"):
        for path in (ROOT / package).rglob("[!_]*.py"):
            found = set(cache._read(".".join(path.relative_to(ROOT).with_suffix("").parts))[1])
            for node in ast.walk(ast.parse(path.read_bytes())):
                if isinstance(node, ast.Import | ast.ImportFrom):
                    home = [node.module] if isinstance(node, ast.ImportFrom) else []
                    assert {*home, *(".".join([*home, a.name]) for a in node.names)} <= found, path


def test_a_row_loop_is_cached_under_the_source_of_its_family(monkeypatch):
    module = _row_loop(FAMILIES[CODES["bb6"]], "hinv").__module__  # Newton's, from another file.
    before, read = cache.fingerprint(module), cache._read
    edited = {"dvine.families.bb6": ("another source", [])}
    monkeypatch.setattr(cache, "_read", lambda name: edited.get(name) or read(name))
    assert cache.fingerprint.__wrapped__(module) != before
