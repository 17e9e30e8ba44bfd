"""The types of arguments, and tables of any kind as files for the library's readers."""

import datetime
import io
import os
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, Protocol, SupportsFloat, TypeAlias, TypedDict

import numpy as np

from ._diagnostics import refusal


class PandasTable(Protocol):
    def to_csv(self) -> Any: ...


class PolarsTable(Protocol):
    def write_csv(self) -> Any: ...


Path: TypeAlias = str | os.PathLike[str]
Data: TypeAlias = Path | Mapping[str, Any] | PandasTable | PolarsTable
Time: TypeAlias = SupportsFloat | str | datetime.date | np.datetime64
Names: TypeAlias = str | Iterable[str]
Factors: TypeAlias = Names | Mapping[str, tuple[float, float] | None]
Spacing: TypeAlias = float | Literal["week", "month", "year"]
Progress: TypeAlias = Callable[[int, int], object]
# A name, and the contents unless the file of that name has them.
DataFile: TypeAlias = tuple[str, bytes | None]


class SchemeSettings(TypedDict, total=False):
    tol: float
    abs_tol: float
    order: int
    theta: float
    weight: float | Iterable[float]
    denominator: Literal["derived", "step", "exp"]


class Starting(TypedDict, total=False):
    from_: Time
    start: Literal["equilibrium", "cycle"]
    period: float
    burn_in: float


class Trying(SchemeSettings, Starting, total=False):
    progress: Progress


class Solving(SchemeSettings, Starting, total=False):
    scheme: str
    step: float


class Studying(Solving, total=False):
    threads: int
    seed: int
    progress: Progress


class Observing(Studying, total=False):
    time: str
    dated: Literal["start", "end"]
    accumulate: bool


def path(name: str, value: object) -> str:
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    raise refusal(f"`{name}` must be a path, not {type(value).__name__}")


def pairs(name: str, value: object) -> list[tuple[Any, Any]]:
    """The items of a mapping, or of a pandas series."""
    if not hasattr(value, "items"):
        raise refusal(f"`{name}` must be a mapping, not {type(value).__name__}")
    return list(value.items())


def factors(value: Factors | None) -> object:
    """Names, each alone or with its range."""
    if isinstance(value, Mapping):
        return [name if within is None else (name, within) for name, within in value.items()]
    return value


def data_file(name: str, table: object) -> DataFile:
    """A table goes to the library as CSV, so that it is read by the same rules as a file."""
    if isinstance(table, str | os.PathLike):
        return os.fsdecode(table), None
    return f"<{name}>.csv", csv_bytes(name, table)


def csv_bytes(name: str, table: object) -> bytes:
    if isinstance(table, Mapping):
        text = csv_text(table)
    elif hasattr(table, "to_csv") and hasattr(table, "index"):
        text = _pandas_csv(table)
    elif hasattr(table, "write_csv"):
        text = table.write_csv()
    else:
        raise refusal(f"`{name}` must be a path, a data frame or a mapping of columns, not {type(table).__name__}")
    return text.encode(errors="replace")


def _pandas_csv(frame: Any) -> str:
    """An index is a column too, unless it only numbers the rows."""
    index = frame.index
    if any(level is not None for level in index.names):
        return str(frame.to_csv(index=not all(level in getattr(frame, "columns", ()) for level in index.names)))
    has_dates = index.dtype.kind == "M" or hasattr(index, "to_timestamp")
    return str(frame.to_csv(index=index.dtype.kind not in "iu", index_label="date" if has_dates else None))


def csv_text(columns: Mapping[str, Any]) -> str:
    import csv

    cells = {name: [_cell(value) for value in one_or_many(values)] for name, values in columns.items()}
    lengths = {name: len(column) for name, column in cells.items()}
    if len(set(lengths.values())) > 1:
        raise refusal(f"the columns of a table must be of one length, and these have {lengths}", "E11")
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(cells)
    writer.writerows(zip(*cells.values()))
    return text.getvalue()


def one_or_many(column: Any) -> Iterable[object]:
    if isinstance(column, np.ndarray):
        return column.ravel()
    return [column] if isinstance(column, str) or not isinstance(column, Iterable) else column


def _cell(value: object) -> str:
    if isinstance(value, float | np.floating):
        return "" if value != value else repr(float(value)).removesuffix(".0")
    return "" if value is None or value is np.ma.masked else str(value)


def scenario_table(plans: object, by_element: Callable[[dict[str, Any]], dict[str, Any]]) -> object:
    """`{"Nets": {"nets": 0.4}}` as a table with a row for each scenario. Anything else is left as it is."""
    if not isinstance(plans, Mapping) or not all(isinstance(values, Mapping) for values in plans.values()):
        return plans
    rows = [by_element(dict(values)) for values in plans.values()]
    names = dict.fromkeys(name for row in rows for name in row)
    return {"scenario": list(plans)} | {name: [row.get(name) for row in rows] for name in names}
