import io
import itertools
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from dvine.common import progress
from dvine.common.progress import with_progress
from knockoffs import DVineKnockoffs


def count(n, seconds_each, monkeypatch):
    monkeypatch.setattr(progress, "monotonic", itertools.count(0, seconds_each).__next__)
    assert list(with_progress(range(n), n, "Work", "step")) == list(range(n))


def test_a_log_gets_a_line_now_and_then(monkeypatch, capsys):
    count(10, 1, monkeypatch)
    assert capsys.readouterr() == ("", "")
    count(10, 4, monkeypatch)
    assert capsys.readouterr() == ("", "Work: 4 of 10 after 0:00:16\nWork: 8 of 10 after 0:00:32\n")


def test_a_terminal_gets_a_bar(monkeypatch, capsys):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    count(3, 0, monkeypatch)
    assert "\rWork:   0%|" in capsys.readouterr().err


def test_the_vine_fit_reports_its_trees(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0)
    DVineKnockoffs().fit(np.random.default_rng(0).normal(size=(50, 4)), progress=True)
    assert "Fitting the vine: 3 of 3" in capsys.readouterr().err


def test_without_standard_error_nothing_lands_in_the_output(monkeypatch, capsys):
    (closed := io.StringIO()).close()
    for stream in (None, closed):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stderr", stream)
            count(3, 60, monkeypatch)
    assert capsys.readouterr() == ("", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX pipe")
def test_a_reader_that_has_left_changes_neither_output_nor_status():
    reader, writer = os.pipe()
    os.close(reader)
    program = "from dvine.common.progress import remark; remark('Compiling'); print('result')"
    options = {"cwd": Path(__file__).parents[2], "stdout": subprocess.PIPE, "stderr": writer}
    result = subprocess.run([sys.executable, "-E", "-c", program], **options)
    os.close(writer)
    assert (result.returncode, result.stdout) == (0, b"result\n")
