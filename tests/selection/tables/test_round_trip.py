"""Random tables, written in each format and dialect, are read back equal."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from selection import read_table
from tests.selection.tables import fuzz, writers

CASES = [(writers.delimited, 150)]
CASES += [(write, 15) for write in writers.TEXT[1:]] + [(write, 6) for write in writers.BINARY]


def check(write, rng):
    truth = writers.random_truth(rng)
    file = write(truth, rng)
    options, target = dict(file.options), file.target
    if target is None:  # Then it is in a second file, in another order and with plain IDs.
        labels = [["name", "y"], *sorted(zip(truth.ids, truth.y, strict=True))]
        options["response_file"], target = io.StringIO(writers.text_of(labels, ",")), "y"
    table = read_table(io.BytesIO(file.content), target, **options)
    assert list(table.columns) == truth.names
    assert_array_equal(table.X, truth.X)
    assert table.y.tolist() == truth.y
    assert table.ids == (tuple(map(file.ids.format, truth.ids)) if file.ids else None)


@pytest.mark.parametrize(("write", "count"), CASES, ids=lambda own: getattr(own, "__name__", ""))
def test_what_is_written_is_read(write, count):
    for rng in np.random.default_rng(0).spawn(count):
        check(write, rng)


@pytest.mark.parametrize("write", writers.TEXT, ids=lambda write: write.__name__)
def test_the_same_when_the_text_is_kept_on_disk(write, monkeypatch):
    monkeypatch.setattr("selection.tables.files.spill.IN_MEMORY", 40)
    monkeypatch.setattr("selection.tables.files.source.IN_MEMORY", 40)
    monkeypatch.setattr("selection.tables.frame._BLOCK", 50)
    for rng in np.random.default_rng(1).spawn(4):
        check(write, rng)


def test_a_little_fuzzing():
    assert [fuzz.fault_of(seed) for seed in range(200)] == [None] * 200


def test_the_fuzzer_sees_a_row_that_vanishes(monkeypatch):
    from selection.tables import loading

    split = loading.split_lines

    def losing(lines, *layout):
        return split((line for line in lines if "NA" not in line), *layout)

    monkeypatch.setattr(loading, "split_lines", losing)
    assert any("silent" in (fuzz.fault_of(seed) or "") for seed in range(2000))
