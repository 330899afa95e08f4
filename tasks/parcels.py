"""Work and its results, packed for another machine."""

import pickle
from collections.abc import Callable
from io import BytesIO
from typing import Any

import cloudpickle
import numpy as np
import polars as pl
from isal import isal_zlib
from numpy.typing import NDArray

_LARGE_ROWS, _LARGE_BYTES = 1000, 2**14
_Bytes = NDArray[np.uint8]


class Parcel:
    """Hides its content from Prefect and Dask, which would walk through its arrays."""

    def __init__(self, content: Any) -> None:
        """Its large arrays are not copied."""
        self._arrays: list[_Bytes | int] = []
        """In an answer, a number stands for that array of the parcel which it answers."""

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if (raw := buffer.raw()).nbytes >= _LARGE_BYTES:
                self._arrays.append(np.frombuffer(raw, np.uint8))
            return raw.nbytes < _LARGE_BYTES

        pickled = BytesIO()
        _Packer(pickled, protocol=5, buffer_callback=is_small).dump(content)
        self._pickled = pickled.getvalue()

    def answer(self, work: Callable[[Any], Any]) -> "Parcel":
        """What `work` makes of its content.

        Arrays that come out as they went in do not travel back: the sender has them.
        """
        arrays = self._writable(self)
        numbers = {_identity(array): number for number, array in enumerate(arrays)}
        answer = Parcel(work(pickle.loads(self._pickled, buffers=arrays)))
        answer._arrays = [numbers.get(_identity(of), of) for of in answer._arrays]
        return answer

    def open_answer(self, answer: "Parcel") -> Any:
        return pickle.loads(answer._pickled, buffers=self._writable(answer))

    def _writable(self, parcel: "Parcel") -> list[_Bytes]:
        arrays = (self._arrays[of] if isinstance(of, int) else of for of in parcel._arrays)
        return [np.require(array, requirements="W") for array in arrays]


def _identity(array: Any) -> tuple[int, int, int]:
    """With a checksum, as work changes some in place, such as the record of quotes read."""
    return array.ctypes.data, len(array), isal_zlib.crc32(array)


class _Packer(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        """As Parquet and without their empty columns, positions take a tenth of the room."""
        if not isinstance(obj, pl.DataFrame) or obj.height < _LARGE_ROWS:
            return super().reducer_override(obj)
        filled = BytesIO()
        # In one row group, which is read as one chunk: to align chunks, polars copies all columns.
        pl.DataFrame([column for column in obj if column.count()]).write_parquet(
            filled, compression="uncompressed", statistics=False, row_group_size=obj.height
        )
        return _frame, (pickle.PickleBuffer(filled.getbuffer()), obj.schema, obj.height)


def _frame(filled: Any, schema: pl.Schema, height: int) -> pl.DataFrame:
    rows = pl.read_parquet(bytes(filled)).rechunk()
    empty = {
        dtype: pl.Series(dtype=dtype).clear(height)
        for dtype in {schema[name] for name in schema if name not in rows}
    }
    return pl.DataFrame(
        [rows[name] if name in rows else empty[dtype].alias(name) for name, dtype in schema.items()]
    )
