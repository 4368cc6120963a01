"""Property tests of copulas, ours or anyone's. They need the extra ``testing``. In reading order:

strategies
    Hypothesis strategies for pair copulas, vines and points.
identities
    What every copula obeys, each as a comparison at many points.
checks
    The search for a point where one fails, and the shrinking of that point.

>>> from hypothesis import given, settings
>>> @settings(max_examples=3, deadline=None, derandomize=True)
... @given(pair_copulas("onepar"))
... def test_inverses(pair):
...     check_pair(pair, ["inverse1", "inverse2"])
>>> test_inverses()
"""

try:
    import hypothesis  # noqa: F401
except ImportError as error:
    raise ImportError('dvine.testing needs Hypothesis: pip install ".[testing]"') from error

from dvine.testing.checks import IdentityError, check_pair, check_rotations, check_vine
from dvine.testing.strategies import pair_copulas, points, regular_vines, unit_floats, vines

__all__ = [
    "IdentityError",
    "check_pair",
    "check_rotations",
    "check_vine",
    "pair_copulas",
    "points",
    "regular_vines",
    "unit_floats",
    "vines",
]
