"""Whatever users call a table, as columns of numbers in the core's units."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _units
from ._arrays import Floats, floats, mask_of
from ._errors import refusal

#: An array with a row for each item; or columns by name: a dict, a DataFrame, a Dataset, an astropy table
#: or a `Result`.
Table = Any


def headings(table: Table) -> list[Any] | None:
    """The names of a table's columns, with its coordinates or named index; or `None` if it has none."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names) if table.dtype.names else None
    if hasattr(table, "keys"):
        return list(dict.fromkeys([*table.keys(), *getattr(table, "coords", ()), *_index_names(table)]))
    return None


def _index_names(table: Table) -> list[Any]:
    names = table.index.names if hasattr(type(table), "reset_index") and hasattr(table, "columns") else ()
    return [name for name in names if name is not None]


def cells(table: Table, heading: Any) -> Any:
    """What is under one of `headings`."""
    if heading in _index_names(table) and heading not in table.columns:
        return table.reset_index(heading)[heading]
    return table[heading]


def words(heading: Any) -> str:
    """A heading in lower case, with one underscore between its words: `Pass ` and `pass_` are `pass`."""
    return "_".join(re.findall(r"[^\W_]+|[%#]", str(heading).lower()))


def find(place: str, table: Table, name: str, synonyms: str = "") -> Any:
    """The heading that is `name`; or else the one whose `words` are that, or match `synonyms`; or `None`."""
    found = headings(table) or []
    if name in found:
        return name
    for pattern in filter(None, (name, synonyms)):
        matches = [heading for heading in found if re.fullmatch(pattern, words(heading))]
        if len(matches) > 1:
            raise refusal(place, f"each of {matches} could be the column {name}", f"rename one to {name}")
        if matches:
            return matches[0]
    return None


def required(place: str, table: Table, name: str) -> Any:
    """The cells of a column that must be there."""
    heading = find(place, table, name)
    if heading is None:
        raise refusal(place, f"there is no column {name} among {headings(table)}", "add it, or rename one")
    return cells(table, heading)


def stacked(place: str, columns: Sequence[Floats]) -> Floats:
    """Rows from columns. One number stands for a whole column."""
    shapes = {column.shape for column in columns} - {()}
    if len(shapes) != 1 or len(next(iter(shapes))) != 1:
        problem = f"the columns have the shapes {', '.join(str(column.shape) for column in columns)}"
        raise refusal(place, problem, "give each one dimension, and the same length")
    return np.column_stack(np.broadcast_arrays(*columns))


def seconds(place: str, given: Any, fill: float | None) -> Floats:
    """Times. Dates count from the earliest."""
    if _units.is_astropy_time(given):
        return floats(place, given - given.min(), "s")
    if isinstance(given, list | tuple) and given and isinstance(given[0], datetime.datetime):
        first = given[0]
        elapsed = floats(
            place, [it - first if isinstance(it, datetime.datetime) else None for it in given], "s"
        )
    elif (kind := _units.kind(given)) in ("M", "m"):
        times = np.where(mask_of(given), np.array("NaT", f"{kind}8[ns]"), np.asarray(given, f"{kind}8[ns]"))
        known = times[~np.isnat(times)]
        return floats(place, times - (known.min() if known.size else times), "s")
    else:
        elapsed = floats(place, given, "s", fill)
        if " since " not in str(_units.stated(given)):
            return elapsed
    return np.asarray(elapsed - np.fmin.reduce(elapsed, axis=None, initial=np.inf))


def column(place: str, table: Table, name: str, fill: float | None = None) -> Floats:
    """One column of numbers, in the unit of its name."""
    given, place = required(place, table, name), f"{place}[{name!r}]"
    return (
        seconds(place, given, fill) if name == "time_s" else floats(place, given, _units.of_key(name), fill)
    )


def by_position(place: str, table: Table, units: tuple[str, ...], fill: float | None = None) -> Floats:
    """An array whose last axis has these units. A DataFrame's columns may each state their own."""
    if not hasattr(table, "iloc") or table.shape[1:] != (len(units),):
        return floats(place, table, units, fill)
    return stacked(place, [floats(place, table.iloc[:, k], unit, fill) for k, unit in enumerate(units)])


def rows(place: str, table: Table, names: Sequence[str], fill: float | None = None) -> Floats:
    """A table's rows, of these columns."""
    if headings(table) is not None:
        return stacked(place, [column(place, table, name, fill) for name in names])
    array = by_position(place, table, tuple(map(_units.of_key, names)), fill)
    if array.ndim != 2 or array.shape[1] != len(names):
        cure = f"give rows of {', '.join(names)}, or columns with those names"
        raise refusal(place, f"its shape is {array.shape}, not (n, {len(names)})", cure)
    return array


def nodes(place: str, table: Table, axes: Sequence[str], value: str) -> Floats:
    """A grid's rows, of these coordinates and then the value.

    Besides a table, it may be a `DataArray` or `Dataset` over `axes`, or a dict whose value has one dimension
    for each axis, in their order.
    """
    if hasattr(table, "dims") and not hasattr(table, "keys"):
        table = {**{name: table[name] for name in table.coords}, value: table}
    if headings(table) is None:
        return rows(place, table, (*axes, value))
    values, given = column(place, table, value), required(place, table, value)
    coordinates = [column(place, table, name) for name in axes]
    if values.ndim > 1:
        dimensions = list(getattr(given, "dims", axes))
        for k, name in enumerate(axes):
            own = getattr(required(place, table, name), "dims", None) if hasattr(given, "dims") else (name,)
            if coordinates[k].ndim == 1 and own and own[0] in dimensions:
                coordinates[k] = coordinates[k].reshape([-1 if it == own[0] else 1 for it in dimensions])
        try:
            coordinates = [np.broadcast_to(each, values.shape).ravel() for each in coordinates]
        except ValueError:
            problem = f"{value} has the shape {values.shape}, which its coordinates do not span"
            raise refusal(
                place, problem, f"give it a dimension for each of {', '.join(axes)}, in order"
            ) from None
    return stacked(place, [*coordinates, values.ravel()])
