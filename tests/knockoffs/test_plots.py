"""The knockoff vine's map tells its parts apart."""

import numpy as np
import pytest

from knockoffs import DVineKnockoffs, GaussianKnockoffs, KurzKnockoffs
from knockoffs.plots import knockoff_vine

Figure = pytest.importorskip("matplotlib.figure").Figure
X = np.random.default_rng(0).normal(size=(100, 6)).cumsum(axis=1)


@pytest.mark.parametrize("sampler", [DVineKnockoffs, KurzKnockoffs])
@pytest.mark.parametrize("p", [1, 3, 6])
def test_each_edge_lies_in_its_own_part(sampler, p):
    fitted = sampler(families="gaussian", random_state=0).fit(X[:, :p])
    ax = knockoff_vine(fitted, ax=Figure().subplots())
    expected = {"X": [], "joining": [], "knockoffs": []}
    for level, tree in enumerate(fitted.vine_.pair_copulas, 1):
        for left, pair in enumerate(tree):
            if pair.family != "indep":
                part = "X" if left + level < p else "knockoffs" if left >= p else "joining"
                expected[part].append((left + level / 2, level))

    marks = [tuple(point) for point in ax.collections[0].get_offsets().tolist()]
    regions = {patch.get_label(): patch.get_path() for patch in ax.patches}
    for part, points in expected.items():
        region = regions.pop(f"{part}: {len(points)}")
        assert sorted(filter(region.contains_point, marks)) == sorted(points)
    assert list(regions) == [f"truncated: from tree {p}"] * (sampler is DVineKnockoffs)


@pytest.mark.parametrize("sampler", [DVineKnockoffs(), GaussianKnockoffs().fit(X)])
def test_a_sampler_without_a_vine_is_refused(sampler):
    with pytest.raises(ValueError, match="fitted vine sampler"):
        knockoff_vine(sampler)
