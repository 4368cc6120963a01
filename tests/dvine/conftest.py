"""One fixture over family x rotation, read from the registry."""

import pytest

from tests.dvine.cases import KINDS, pairs_across_the_box


@pytest.fixture(params=KINDS, ids=lambda kind: f"{kind[0]}-{kind[1]}")
def kind(request):
    """A family's name and a rotation."""
    return request.param


@pytest.fixture
def pairs(kind):
    """Members of that kind, from the corners and the inside of its parameter box."""
    return pairs_across_the_box(*kind)
