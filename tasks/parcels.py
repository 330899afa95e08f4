"""Work and its results, packed for another machine."""

import pickle
from io import BytesIO
from typing import Any

import cloudpickle
import numpy as np
import polars as pl
from numpy.typing import NDArray


class Parcel:
    """Hides its content from Prefect and Dask, which would walk through its arrays."""

    def __init__(self, pickled: bytes, arrays: list[NDArray[np.uint8]]) -> None:
        self._pickled, self._arrays = pickled, arrays

    @classmethod
    def of(cls, content: Any) -> "Parcel":
        """Its arrays are not copied."""
        pickled, arrays = BytesIO(), list[pickle.PickleBuffer]()
        _Packer(pickled, protocol=5, buffer_callback=arrays.append).dump(content)
        return cls(pickled.getvalue(), [np.frombuffer(of.raw(), np.uint8) for of in arrays])

    def opened(self) -> Any:
        writable = (np.require(of, requirements="W") for of in self._arrays)
        return pickle.loads(self._pickled, buffers=writable)


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """Most columns of positions are empty, and would be written out in full."""
        if not isinstance(obj, pl.DataFrame):
            return super().reducer_override(obj)
        filled = BytesIO()
        pl.DataFrame([column for column in obj if column.count()]).write_ipc(filled)
        return _frame, (pickle.PickleBuffer(filled.getbuffer()), obj.schema, obj.height)


def _frame(filled: Any, schema: pl.Schema, height: int) -> pl.DataFrame:
    rows = pl.read_ipc(bytes(filled))
    empty = {
        dtype: pl.Series(dtype=dtype).clear(height)
        for dtype in {schema[name] for name in schema if name not in rows}
    }
    return pl.DataFrame(
        [rows[name] if name in rows else empty[dtype].alias(name) for name, dtype in schema.items()]
    )
