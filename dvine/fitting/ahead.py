"""On a first run, compile on a second core too.

Numba compiles one function at a time in a process, so the help must come from another process. A
fit needs the families' densities first, and then three large kernels. The helper starts with those
kernels, and goes through the densities backwards. Each process looks in the cache before it
compiles anything, so the two meet in the middle. Then the helper prepares the draws. Nothing waits
for it, or depends on its success.
"""

import atexit
import gc
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from dvine.engine.rosenblatt import Conditioned
from dvine.engine.row_loops import HINV, LOG_DENSITY, loop_table
from dvine.engine.scales import from_uniform
from dvine.families import CODES, FAMILIES
from dvine.fitting.family_choice import FamilyChooser
from dvine.fitting.likelihood import N_PARAMS, run_race
from dvine.fitting.trees import fit_trees
from dvine.numerics.cache import is_awaited
from dvine.numerics.compiler import numba
from dvine.numerics.threads import thread_count

_helpers: list[subprocess.Popen] = []  # At most one, in the life of a process.


def compile_ahead(chooser: FamilyChooser) -> None:
    """Start the helper for a fit, if that has two cores and the cache is empty."""
    codes = [str(code) for code in chooser.codes if N_PARAMS[code]]
    if _helpers or not codes or thread_count(chooser.n_jobs) < 2 or not is_awaited(run_race):
        return
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # Or an application.
    if not is_python or multiprocessing.parent_process():  # Workers have the cores already.
        return
    same_setting = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        "NUMBA_CACHE_DIR": numba.config.CACHE_DIR,
    }
    with suppress(OSError):
        helper = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *codes],
            env=os.environ | same_setting,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        _helpers.append(helper)
        atexit.register(helper.wait)
        atexit.register(helper.kill)  # The last to be registered runs first.


def rehearse(codes: Sequence[int]) -> None:
    """Do the helper's work: fit a tiny Gaussian vine, draw from it, and link the row loops."""
    U = np.random.default_rng(0).random((10, 3))
    edges, _ = fit_trees(from_uniform(U.T), 2, FamilyChooser.of("gaussian", screen=False))
    Conditioned(edges, U[:, :1], 1).complete(U[:, 1:], 1)
    loop_table(codes[::-1], LOG_DENSITY)
    # Only the families that win an edge need an inverse, and those after Student seldom win.
    likely = sorted(codes[::-1], key=lambda code: code > CODES["student"])
    loop_table([code for code in likely if FAMILIES[code].hinv], HINV)


if __name__ == "__main__":
    gc.disable()  # It would take a tenth of the time, in a process that ends soon.
    rehearse([int(code) for code in sys.argv[1:]])
