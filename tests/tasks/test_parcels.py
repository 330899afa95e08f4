"""What is sent to a worker and back arrives as it left."""

import pickle
from datetime import date

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from zinsrisk.tasks.parcels import Parcel


def there_and_back(content, work):
    """The result, and the bytes that came back."""
    sent = Parcel(content)
    answer = pickle.dumps(pickle.loads(pickle.dumps(sent)).answer(work))
    return sent.open_answer(pickle.loads(answer)), len(answer)


def test_only_new_arrays_travel_back():
    given = {"a": np.arange(1e5), "b": np.arange(1e5) + 7, "grid": np.arange(1e5).reshape(2, -1)}

    def work(own):
        return own["b"], own["a"] * 2, own["a"][:50_000], own["a"].view(np.int64), own["grid"].T

    result, size = there_and_back(given, work)
    for found, expected in zip(result, work(given), strict=True):
        np.testing.assert_array_equal(found, expected, strict=True)
    assert 1.5 * given["a"].nbytes < size < 1.6 * given["a"].nbytes


def test_an_array_that_is_changed_in_place_travels_back():
    def mark(days):
        days[70_000] = True
        return days

    assert there_and_back(np.zeros(100_000, dtype=bool), mark)[0][70_000]


@pytest.mark.parametrize("repeats", [0, 1, 700])
def test_a_frame_keeps_its_cells_and_types(repeats):
    rows = pl.DataFrame(
        {
            "text": ["", None, "Bü\x00ro"],
            "number": [float("nan"), None, -0.0],
            "day": [date(1900, 1, 1), None, date.max],
            "desk": pl.Series(["B", None, "A"], dtype=pl.Categorical),
            "word": pl.Series(["x", "y", None], dtype=pl.Enum(["y", "x"])),
            "count": pl.Series([1, None, 3], dtype=pl.UInt32),
            "schedule": [[{"date": date(2030, 1, 1), "rate_pct": None, "size": 1.0}], None, []],
            "empty": pl.Series([None] * 3, dtype=pl.Date),
            "untyped": [None] * 3,
        }
    )
    rows = pl.concat([rows.clear(), *[rows] * repeats])
    for frame in (rows, rows.select("empty", "untyped")):
        assert_frame_equal(there_and_back(frame, lambda own: own)[0], frame, check_exact=True)
