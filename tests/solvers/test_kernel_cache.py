"""Trouble with numba's cache only costs a recompile."""

import errno
import importlib.util

import pytest

from wksgame.solvers.compiling import compiled


@pytest.fixture
def new_kernel(tmp_path, monkeypatch):
    """Gives the same kernel as a new process would see it, with its cache under `tmp_path`."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    (path := tmp_path / "kernel.py").write_text("def double(number): return 2 * number")

    def load():
        spec = importlib.util.spec_from_file_location("numbers", path)
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        return compiled(module.double)

    return load


def is_loaded_from_cache(kernel):
    assert kernel(21) == 42
    return bool(kernel.stats.cache_hits)


def test_a_damaged_file_is_replaced(new_kernel, tmp_path):
    damages = (
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: b"garbage" * 50,
        lambda data: data.replace(b"double", b"triple"),  # It still unpickles.
    )
    assert not is_loaded_from_cache(new_kernel())
    for pattern in ("*.nbc", "*.nbi"):
        [file] = tmp_path.rglob(pattern)
        for damage in damages:
            file.write_bytes(damage(file.read_bytes()))
            assert not is_loaded_from_cache(new_kernel())
            assert is_loaded_from_cache(new_kernel())


def test_a_full_disk_neither_stops_a_run_nor_revives_old_code(new_kernel, tmp_path, monkeypatch):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert new_kernel()(1) == 2
    (tmp_path / "kernel.py").write_text("def double(number): return number * 200")
    # The index is written, and now points to the data file of the earlier source.
    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_data", fail)
    assert [new_kernel()(1), new_kernel()(1)] == [200, 200]


def test_an_index_that_can_be_neither_read_nor_replaced(new_kernel, tmp_path):
    new_kernel()(1)
    [index] = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert not is_loaded_from_cache(new_kernel())
