"""Saving never destroys a log or a pipe, and never opens a file to more people."""

import os
import stat
import sys

import pytest

from dvine.common.writing import write_atomically

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="these are POSIX's files")


@pytest.mark.parametrize("name", ["/dev/stdout", "/dev/fd/1", "the log's own"])
@pytest.mark.parametrize("mode", ["ab", "r+b"], ids=[">>", ">"])
def test_a_redirected_output_loses_nothing(name, mode, tmp_path):
    log, usual = tmp_path / "log", os.dup(1)
    log.write_text("before\n")
    with open(log, mode) as file:
        file.seek(0, os.SEEK_END)
        os.dup2(file.fileno(), 1)
        try:
            write_atomically(name if name.startswith("/") else log, "result\n")
            os.write(1, b"after\n")
        finally:
            os.dup2(usual, 1)
            os.close(usual)
    assert log.read_text() == "before\nresult\nafter\n"


def test_a_fifo_is_written_through(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write_atomically(pipe, "result")
        assert reader.read() == "result" and pipe.is_fifo()


@pytest.mark.parametrize("may_change_group", [True, False])
def test_a_file_is_never_more_open_than_the_old_one(may_change_group, tmp_path, monkeypatch):
    path, drafts = tmp_path / "result", []
    path.touch()
    path.chmod(0o640)
    others = {*os.getgroups(), *[12345] * (os.geteuid() == 0)} - {path.stat().st_gid}
    if not others:
        pytest.skip("this user has only one group")
    os.chown(path, -1, group := others.pop())
    monkeypatch.setattr(os, "fsync", lambda draft: drafts.append(os.fstat(draft).st_mode))
    if not may_change_group:
        monkeypatch.delattr(os, "chown")
    write_atomically(path, "new")
    assert [stat.S_IMODE(mode) for mode in drafts] == [0o600]
    assert stat.S_IMODE(path.stat().st_mode) == (0o640 if may_change_group else 0o600)
    assert (path.stat().st_gid == group) == may_change_group
