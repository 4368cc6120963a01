"""The inverses in three fixed steps, against Newton's method run to the end, all over the range."""

from itertools import product

import numpy as np
import pytest

from dvine.engine.newton import newton_loop
from dvine.engine.scales import from_uniform
from dvine.families.base import point_at
from dvine.numerics.elementary import log1mexp
from tests.dvine.cases import BY_NAME


@pytest.mark.parametrize("name", ["gumbel", "joe", "bb1", "bb7", "bb8"])
def test_three_steps_reach_the_root(name):
    family, logits = BY_NAME[name], np.linspace(-23, 23, 31)
    u, w = from_uniform(1 / (1 + np.exp(np.array(list(product(logits, logits))).T)))
    shares = [0, 1e-12, 1e-8, 1e-4, 0.03, 0.3, 0.7, 1 - 1e-6, 1]
    for params in product(*([own.at(share) for share in shares] for own in family.parameters)):
        expected, constants = np.empty(u.shape[1]), family.constants_for("hinv")(np.array(params))
        with np.errstate(all="ignore"):
            newton_loop(family)(np.array(params), u, 0, w, 0, expected)
            found = family.hinv(*(point_at(own, 0, slice(None)) for own in (u, w)), *constants)
            np.testing.assert_allclose(  # On the logit, so relative in v and in 1 - v.
                *(log - log1mexp(log) for log in (found, expected)),
                rtol=0,
                atol=1e-10,
                equal_nan=False,
                err_msg=str(params),
            )
