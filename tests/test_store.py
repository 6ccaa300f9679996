import pickle
import sqlite3

import diskcache
import numpy as np
import pytest

from ipcwvar.store import Store

ARRAYS = {"trees/survival": np.arange(6.0).reshape(3, 2)}


def test_results_survive_a_restart(tmp_path):
    Store(tmp_path).save("key", ARRAYS)
    store = Store(tmp_path)
    np.testing.assert_equal(store.load("key"), ARRAYS)
    assert store.load("other") is None and store.notice is None


def test_the_size_is_bounded(tmp_path):
    store = Store(tmp_path, size_limit=1_000_000)
    for index in range(40):
        store.save(str(index), {"values": np.zeros(12_500)})
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 1_300_000
    assert store.load("0") is None and store.load("39") is not None


def test_a_corrupt_database_is_replaced_with_a_notice(tmp_path):
    Store(tmp_path).save("key", ARRAYS)
    (tmp_path / "cache.db").write_bytes(b"not a database" * 500)
    store = Store(tmp_path)
    assert store.load("key") is None and "damaged" in store.notice
    store.save("key", ARRAYS)
    assert store.load("key") is not None


def test_a_damaged_value_is_a_miss(tmp_path):
    store = Store(tmp_path)
    store.save("key", ARRAYS)
    with sqlite3.connect(tmp_path / "cache.db") as database:
        value = database.execute("select value from Cache").fetchone()[0]
        database.execute(
            "update Cache set value = ?", [value.replace(np.float64(5).tobytes(), bytes(8))]
        )
    assert store.load("key") is None and "damaged" in store.notice


def test_a_folder_that_cannot_be_written_gives_a_notice(tmp_path):
    (tmp_path / "file").touch()
    store = Store(tmp_path / "file" / "store")
    store.save("key", ARRAYS)
    assert store.load("key") is None and "IPCWVAR_CACHE_DIR" in store.notice


def test_nothing_is_ever_unpickled(tmp_path, monkeypatch):
    with diskcache.Cache(tmp_path) as planted:
        planted["key"] = {"a pickled": "object"}
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_: pytest.fail("unpickled"))
    store = Store(tmp_path)
    assert store.load("key") is None and "damaged" in store.notice
