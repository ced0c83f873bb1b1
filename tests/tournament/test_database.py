"""Opening the results file on network shares, and on file systems without locks."""

import contextlib
import errno
import os
import sqlite3
from pathlib import PureWindowsPath

import pytest

from wksgame import BadInput
from wksgame.tournament.store.database import open_for_writing, sqlite_uri


def test_sqlite_takes_the_uri_of_a_network_share(tmp_path):
    assert sqlite_uri(PureWindowsPath(r"\\host\share\a b")) == "file:////host/share/a%20b"
    assert sqlite_uri(PureWindowsPath(r"C:\a")) == "file:///C:/a"
    # On Linux, the share //tmp/folder is the folder /tmp/folder, so SQLite can really open it.
    uri = sqlite_uri(PureWindowsPath(f"/{tmp_path}/a?b"))
    with contextlib.closing(sqlite3.connect(f"{uri}?mode=rwc", uri=True)):
        assert (tmp_path / "a?b").exists()


def break_flock(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(number, tmp_path, monkeypatch):
    break_flock(monkeypatch, number)
    with pytest.raises(BadInput, match="doesn't support file locks"), open_for_writing(tmp_path):
        pass


@pytest.mark.filterwarnings("ignore:flock")
def test_without_flock_a_lock_file_keeps_other_tournaments_out(tmp_path, monkeypatch):
    break_flock(monkeypatch, errno.ENOSYS)
    for _ in range(2):
        second = open_for_writing(tmp_path)
        with open_for_writing(tmp_path), pytest.raises(BadInput, match="already running"), second:
            pass
