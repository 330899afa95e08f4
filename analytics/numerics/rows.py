"""Select and concatenate the rows of dataclasses whose fields are arrays of equal length."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, Self, TypeVar

import numpy as np

from ...schemas.arrays import Bools, Ints

T = TypeVar("T")


@dataclass(frozen=True)
class Rows:
    """A dataclass whose arrays, and whose fields that are `Rows` too, have one row for each item.

    The first field must be such an array. A field of any other type applies to all rows.
    """

    def __len__(self) -> int:
        return len(getattr(self, fields(self)[0].name))

    def take(self, rows: Ints | Bools | slice) -> Self:
        """Return the selected rows of every array."""
        taken: dict[str, Any] = {}
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                taken[field.name] = value[rows]
            elif isinstance(value, Rows):
                taken[field.name] = value.take(rows)
        return replace(self, **taken)


R = TypeVar("R", bound=Rows)


def join_rows(parts: Sequence[T]) -> T:
    """Concatenate arrays, or dataclasses of arrays field by field.

    Arrays that are narrower than the others are padded with zeros at the end of their rows.
    """
    first: Any = parts[0]
    if len(parts) == 1:
        return first
    if isinstance(first, np.ndarray):
        return _stacked(parts)
    names = (field.name for field in fields(first))
    return type(first)(**{n: join_rows([getattr(part, n) for part in parts]) for n in names})


def _stacked(arrays: Sequence[Any]) -> Any:
    shape = np.max([array.shape for array in arrays], axis=0)
    whole, first = np.zeros((sum(map(len, arrays)), *shape[1:]), np.result_type(*arrays)), 0
    for array in arrays:
        whole[(slice(first, first + len(array)), *map(slice, array.shape[1:]))] = array
        first += len(array)
    return whole
