import numpy as np

from dtr_stream.base.arrays import Record
from dtr_stream.base.state import lending_rows, restore_rows, store_rows


class OldWind(Record):
    low: float


class Old(Record):
    dropped: float
    wind: OldWind
    count: int


class Wind(Record):
    high: float
    low: float


class New(Record):
    count: int
    shelter: float = 0.5
    wind: Wind


def test_rows_are_restored_by_key_and_field_name_and_the_rest_keep_their_defaults():
    old, new = Old.rows(2), New.unknown_rows(2)
    old["count"], old["wind"]["low"] = [1, 2], [0.1, 0.2]
    restore_rows([("a", "new"), ("a", "x")], new, store_rows([("a", "x"), ("a", "gone")], old))
    assert list(new["count"]) == [0, 1]
    assert list(new["shelter"]) == [0.5, 0.5]
    np.testing.assert_equal(new["wind"].tolist(), [(np.nan, np.nan), (np.nan, 0.1)])


def test_stored_rows_are_a_copy_unless_they_are_lent():
    rows, keys = Old.rows(1), [("a", "x")]
    with lending_rows():
        assert np.shares_memory(store_rows(keys, rows)["rows"], rows)
    assert not np.shares_memory(store_rows(keys, rows)["rows"], rows)
