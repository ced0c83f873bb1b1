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


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_named(number, tmp_path, monkeypatch):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr("fcntl.flock", flock)
    with pytest.raises(BadInput, match="doesn't support file locks"), open_for_writing(tmp_path):
        pass
