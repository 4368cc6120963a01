"""Pair copulas, vines and joint models in NumPy and Numba.

Users import these modules: `bicop`, `vine`, `rvine`, `joint`, `regression`, `margins`,
`inspection`, `tracing`, `plots` and `testing`. `pair_distribution` has a pair copula's functions,
`distribution` and `vine_base` are what the two kinds of vine share, `packed_vine` is a vine's data,
`sample` fits one, `conditioning` fixes some of its variables, `arguments` reads what users pass in,
`guards` warns where a fit would mislead, and `vinecopulib` speaks that library's JSON.
The folders, in reading order:

families
    The mathematics, one file a family.
engine
    Rotation, h-functions, and the passes that give a density or a Rosenblatt transform.
fitting
    The order of the variables, and the choice of each pair copula.
discrete
    The likelihood of discrete and mixed data.
univariate
    The margins of a joint model.
numerics
    The switch between Numba and NumPy, and the numerical tricks.
display, common
    Tables and axes; checks, files and wording.

`border` says what the packages above this one may use.
"""

from typing import TYPE_CHECKING

from dvine.common.imports import on_first_use, serve_moved_modules

if TYPE_CHECKING:
    from dvine.bicop import Bicop
    from dvine.joint import JointModel
    from dvine.margins import pseudo_intervals, pseudo_obs
    from dvine.numerics.compiler import backend
    from dvine.rvine import RVine
    from dvine.vine import DVine

__all__ = ["Bicop", "DVine", "JointModel", "RVine", "backend", "pseudo_intervals", "pseudo_obs"]
__version__ = "0.5.0"

# Imported on first use, so that `dvine.common` can be had without loading Numba.
__getattr__ = on_first_use(
    __name__,
    {
        "Bicop": "dvine.bicop",
        "DVine": "dvine.vine",
        "JointModel": "dvine.joint",
        "RVine": "dvine.rvine",
        "backend": "dvine.numerics.compiler",
        "pseudo_intervals": "dvine.margins",
        "pseudo_obs": "dvine.margins",
    },
)
serve_moved_modules()


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
