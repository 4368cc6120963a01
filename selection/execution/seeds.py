"""One seed, many streams."""

from enum import IntEnum

import numpy as np

from dvine.common.validation import Seed, as_generator


class Stream(IntEnum):
    """The uses of randomness. Each has its own streams, so that none can disturb another."""

    SAMPLER = 0
    KNOCKOFF = 1
    STATISTIC = 2
    PLANTED_MODEL = 3
    PLANTED_RESPONSE = 4
    PLANTED_STATISTIC = 5
    CURVES = 6
    MAIN_EFFECTS = 7
    GLOBAL_TEST = 8
    VALIDATION = 9
    POWER = 10


def spawn_seed(seed: int, stream: Stream, *numbers: int) -> int:
    """Derive a seed from the selector's. It is a 32-bit int, which any library accepts."""
    return int(np.random.SeedSequence(seed, spawn_key=(stream, *numbers)).generate_state(1)[0])


def as_seed(random_state: Seed) -> int:
    """Return a whole number that repeats the run, for any kind of `random_state`."""
    rng = as_generator(random_state)
    return int(random_state if isinstance(random_state, int | np.integer) else rng.integers(2**32))
