"""Where each release's samples are, and what it observed of them."""

import json
import pickle
from pathlib import Path

import pytest

from tests.release import freeze

FIRST = Path(__file__).parents[1] / "samples" / "v1"
COMPLETE = FIRST.with_name("release-0.3")  # From here on, a release has every kind of study.
LATER = (COMPLETE, FIRST.with_name("release-0.4"), FIRST.with_name("release-0.5"))
FOLDERS = (FIRST, FIRST.with_name("release-0.2"), *LATER)
RESULTS = {folder: json.loads((folder / "results.json").read_text()) for folder in FOLDERS}
TABLE, _, X = freeze.tables(FIRST)


def of_every_release(kind):
    """Run a test for each release and each name that it observed under `kind`."""
    cases = [(folder, name) for folder in FOLDERS for name in RESULTS[folder].get(kind, ())]
    ids = [f"{folder.name}-{name}" for folder, name in cases]
    return pytest.mark.parametrize(("release", "name"), cases, ids=ids)


def unpickled(release, name):
    return pickle.loads((release / "pickles" / f"{name}.pickle").read_bytes())
