"""Whatever users call an array or a table, as the flat and aligned numbers that the core takes."""

import numbers
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._errors import refusal

Floats = NDArray[np.float64]

#: An array with a row for each item; or columns by name: a dict, a DataFrame, a Dataset or a `Result`.
Table = Any

#: How a missing name of a pass or a detector prints.
MISSING = {"", "nan", "None", "<NA>", "NaT", "--"}

MOST_THREADS = 1024


def thread_count(threads: int | None) -> int:
    """The core's number of threads, in which 0 is all."""
    if threads is None:
        return 0
    if not isinstance(threads, numbers.Integral) or not 0 <= threads <= MOST_THREADS:
        raise refusal(
            "threads", f"{threads!r} is no count", f"give 1 to {MOST_THREADS}, or None for all cores"
        )
    return int(threads)


def floats(place: str, given: Any) -> Floats:
    """Real numbers of any shape. Those under a mask become NaN."""
    try:
        array = np.asanyarray(given)
        if array.dtype.kind not in "fiuO":
            raise TypeError(f"their type is {array.dtype}")
        real = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise refusal(place, f"these are not real numbers: {error}", "give an array of floats") from None
    # An array with units would lose them here.
    if hasattr(given, "unit") or hasattr(type(given), "magnitude"):
        raise refusal(place, "these numbers have a unit", "give plain numbers, in the unit that is named")
    return np.asarray(np.ma.filled(real, np.nan))


def flat(array: Floats) -> Floats:
    """The numbers in one piece of aligned memory, row after row."""
    return np.require(array, np.float64, ["C", "A"]).reshape(-1)


def headings(table: Table) -> list[Any] | None:
    """The names of a table's columns, or `None` if it has none."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    if hasattr(table, "keys"):
        return [*table.keys(), *getattr(table, "coords", ())]
    return None


def stacked(place: str, columns: Sequence[Floats]) -> Floats:
    """Rows from columns. One number stands for a whole column."""
    shapes = {column.shape for column in columns} - {()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 1:
        problem = f"the columns have the shapes {', '.join(str(column.shape) for column in columns)}"
        raise refusal(place, problem, "give each one dimension, and the same length")
    return np.column_stack(np.broadcast_arrays(*columns))


def column(place: str, table: Table, name: str) -> Floats:
    """One column of numbers. Times in `time_s` may be dates, which count from the earliest."""
    found = headings(table) or []
    if name not in found:
        raise refusal(place, f"there is no column {name} among {found}", "add it, or rename one")
    cells = table[name]
    kind = getattr(getattr(cells, "dtype", None), "kind", "")
    if name == "time_s" and kind in ("M", "m"):
        times = np.asarray(cells, dtype=f"{kind}8[ns]")
        known = times[~np.isnat(times)]
        cells = (times - (known.min() if known.size else times)) / np.timedelta64(1, "s")
    return floats(f"{place}[{name!r}]", cells)


def rows(place: str, table: Table, names: Sequence[str]) -> Floats:
    """A table's rows, of these columns."""
    if headings(table) is not None:
        return stacked(place, [column(place, table, name) for name in names])
    array = floats(place, table)
    if array.ndim != 2 or array.shape[1] != len(names):
        cure = f"give rows of {', '.join(names)}, or columns with those names"
        raise refusal(place, f"its shape is {array.shape}, not (n, {len(names)})", cure)
    return array


def labels(cells: Any) -> tuple[Floats, list[str]]:
    """Each cell's place among the names, which is NaN for a missing one; and those names."""
    array = np.asarray(cells)
    kinds, places = np.unique(array.astype(str) if array.dtype.kind == "O" else array, return_inverse=True)
    texts = kinds.astype(str).tolist()
    names = [text.removesuffix(".0") for text in texts] if array.dtype.kind == "f" else texts
    known = np.array([np.nan if name in MISSING else place for place, name in enumerate(names)], np.float64)
    return np.asarray(known[places]).reshape(array.shape), names


class Measured(NamedTuple):
    """The arguments of the core's `fit_arrays`."""

    rows: Floats
    is_transmittance: bool
    has: list[bool]
    names: list[list[str]]


def measurements(table: Table) -> Measured:
    """Takes the columns that `fit` knows. A plain array has an elevation, an azimuth and a signal."""
    place, angles = "measurements", ["elevation_deg", "azimuth_deg"]
    if headings(table) is None:
        table = dict(zip([*angles, "signal"], rows(place, table, [*angles, "signal"]).T, strict=True))
    found = headings(table) or []
    quantity = next((name for name in ("signal", "signal_mm2", "transmittance") if name in found), "signal")
    columns = [column(place, table, name) for name in [*angles, quantity]]
    has = [name in found for name in ("sigma", "time_s")]
    columns += [column(place, table, name) if name in found else np.zeros(()) for name in ("sigma", "time_s")]
    named = [labels(table[name]) if name in found else (np.zeros(()), []) for name in ("pass", "detector")]
    all_rows = stacked(place, columns + [places for places, _ in named])
    # A row with no name is a gap.
    all_rows[np.isnan(all_rows[:, -2:]).any(axis=1), 2] = np.nan
    return Measured(flat(all_rows), quantity == "transmittance", has, [names for _, names in named])
