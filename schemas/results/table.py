"""Define how a result table is declared: as a class with one annotation for each column.

An instance holds some rows: its cells are single values or arrays, which broadcast together.
"""

from collections.abc import Iterable
from enum import Enum, auto
from functools import cache
from typing import (
    Annotated,
    Any,
    ClassVar,
    Generic,
    Literal,
    Self,
    TypeVar,
    dataclass_transform,
    get_args,
    overload,
)

import numpy as np
import pandera.polars as pa
import polars as pl

from ..arrays import Bools, Days, Floats, Ints, Texts

V = TypeVar("V")

Text = Annotated[str | Texts, pl.String]
Number = Annotated[float | np.floating | Floats, pl.Float64]
"""NaN is stored as null."""
Count = Annotated[int | np.integer | Ints | Floats, pl.Int32]
Flag = Annotated[bool | Bools, pl.Boolean]
Day = Annotated[int | Days, pl.Date]


class Column(Generic[V]):
    """A column that is never null. On the class, it stands for the column itself."""

    is_key: ClassVar[bool] = False
    is_nullable: ClassVar[bool] = False

    def __init__(self, table: "type[ResultTable]", name: str, dtype: type[pl.DataType]) -> None:
        self.table, self.name, self.dtype = table, name, dtype

    @overload
    def __get__(self, rows: "ResultTable", table: type) -> V: ...  # pyright: ignore[reportOverlappingOverload]
    @overload
    def __get__(self, rows: object, table: type) -> Self: ...
    def __get__(self, rows: object, table: type) -> Self | V:
        return rows.cells[self.name] if isinstance(rows, ResultTable) else self

    def __set__(self, rows: "ResultTable", cells: V) -> None:
        rows.cells[self.name] = cells

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self.table, self.name)

    @property
    def value(self) -> pl.Expr:
        return pl.col(self.name)


class Nullable(Column[V | None]):
    """A column that may be null."""

    is_nullable = True


class Key(Column[V]):
    """A column that, together with the table's other keys, identifies a row."""

    is_key = True


class NullableKey(Column[V | None]):
    """A key that not every row has."""

    is_key = is_nullable = True


class Scope(Enum):
    """What the rows of a table belong to, and so when they are computed."""

    DATE = auto()
    """A run's valuation date. They are computed with the run."""
    HORIZON = auto()
    """A run's horizon. They are added to the run once that horizon has ended."""
    HISTORY = auto()
    """The whole history. They are computed across runs, and have no `run_id`."""


@dataclass_transform(kw_only_default=True)
class _Declared:
    """Makes a type checker treat a subclass's annotations as its constructor's arguments."""


class ResultTable(_Declared):
    """Rows of a table in the schema `store`."""

    table_name: ClassVar[str]
    columns: ClassVar[dict[str, Column[Any]]] = {}
    scope: ClassVar[Scope] = Scope.DATE
    for_rejected_desk: ClassVar[Literal["no rows", "null", "as given"]] = "no rows"
    """What the table holds for a desk of which no position could be valued."""
    merges_repeats: ClassVar[bool] = False
    """Whether rows that are added more than once are merged into one."""

    as_of: Key[Day]

    def __init_subclass__(cls, name: str) -> None:
        declared: dict[str, Any] = {"as_of": Key[Day]} | cls.__annotations__
        cls.table_name, cls.columns = name, {}
        for label, annotation in declared.items():
            dtype = get_args(get_args(annotation)[0])[1]
            cls.columns[label] = annotation.__origin__(cls, label, dtype)
            setattr(cls, label, cls.columns[label])
        cls.__init__ = _take_cells  # pyright: ignore[reportAttributeAccessIssue]

    @property
    def cells(self) -> dict[str, Any]:
        return vars(self)

    @classmethod
    def keys(cls) -> list[str]:
        return [name for name, column in cls.columns.items() if column.is_key]

    @classmethod
    @cache
    def dtypes(cls) -> pl.Schema:
        return pl.Schema({name: column.dtype for name, column in cls.columns.items()})

    @classmethod
    def checks(cls) -> dict[str, pl.Expr]:
        """Return the conditions that each row must meet, by their description. A null passes."""
        return {}

    @classmethod
    def conditions(cls) -> dict[str, pl.Expr]:
        """Return the table's `checks`, and those that follow from its columns' types."""
        found = {}
        for name, column in cls.columns.items():
            if not column.is_nullable:
                found[f"{name} is given"] = column.value.is_not_null()
            if column.dtype == pl.Float64:
                found[f"{name} is finite"] = column.value.is_finite()
        return {
            wording: condition.fill_null(True)
            for wording, condition in (found | cls.checks()).items()
        }

    @classmethod
    @cache
    def schema(cls) -> pa.DataFrameSchema:
        """Return the pandera schema for rows that already have the table's types.

        All conditions are combined in one check, as pandera takes milliseconds for each.
        """
        holds = pl.all_horizontal(*cls.conditions().values()).all()
        check = pa.Check(lambda data: data.lazyframe.select(holds).collect().item())
        return pa.DataFrameSchema(checks=[check], unique=cls.keys())


Tables = dict[type[ResultTable], pl.DataFrame]
"""The rows of each table that has any."""


def texts(values: Iterable[str | None]) -> Texts:
    """Return texts as an object array, which broadcasts like any other array."""
    return np.array(list(values), dtype=object)


def _take_cells(rows: ResultTable, **cells: Any) -> None:
    if wrong := cells.keys() ^ rows.columns.keys():
        raise TypeError(f"{type(rows).__name__} has missing or unknown columns: {sorted(wrong)}")
    rows.cells.update(cells)
