"""Python's values as TOML, which the core reads as it reads a file or a flag."""

import datetime
import json
import numbers
import os
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from . import _units
from ._arrays import floats, mask_of
from ._errors import refusal

#: A table with one of these keys is a tolerance, and so one value.
SPREADS = {"normal", "uniform"}

MASKED = "a value is masked or missing"
UNMASK = "give a number in its place, or leave it out"


def value(key: str, given: Any) -> str:
    """The TOML of one key's value. A quantity is converted to the key's unit."""
    if mask_of(given).any():
        raise refusal(key, MASKED, UNMASK)
    if _units.is_astropy_time(given):
        return value(key, given.utc.isot)
    if _units.is_duration(given) or _units.stated(given) is not None or _units.is_encoded(given):
        converted = floats(key, given, _units.of_key(key))
        if np.isnan(converted).any():
            raise refusal(key, MASKED, UNMASK)
        return value(key, converted.tolist())
    if isinstance(given, bool | np.bool_):
        return "true" if given else "false"
    if isinstance(given, numbers.Integral):
        return str(int(given))
    if isinstance(given, numbers.Real):
        return repr(float(given))
    if isinstance(given, str | os.PathLike):
        return json.dumps(os.fsdecode(given), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(given, datetime.date):
        return value(key, given.isoformat().replace("+00:00", "Z"))
    if isinstance(given, np.datetime64):
        return value(key, str(given))
    if isinstance(given, Mapping):
        return "{" + ", ".join(f"{value(key, str(k))} = {value(key, v)}" for k, v in given.items()) + "}"
    if hasattr(given, "isna") and np.any(given.isna()):
        raise refusal(key, MASKED, UNMASK)
    if hasattr(given, "__array__") and not isinstance(given, np.generic):
        array = np.asarray(given)
        given = list(array) if array.ndim else array[()]
        return value(key, given)
    if isinstance(given, list | tuple | range):
        return "[" + ", ".join(value(key, item) for item in given) + "]"
    raise refusal(key, f"a {type(given).__name__} is no value", "give a number, a text, a path or a list")


def entries(place: str, table: Mapping[str, Any], start: str = "") -> Iterator[tuple[str, Any]]:
    """Each value under its dotted key, whether the table is nested or has dotted keys itself."""
    if not isinstance(table, Mapping):
        raise refusal(
            place, f"a {type(table).__name__} has no keys", 'give a dict: {"grating.pitch_mm": ...}'
        )
    for name, given in table.items():
        if isinstance(given, Mapping) and given and not SPREADS & set(given):
            yield from entries(place, given, f"{start}{name}.")
        else:
            yield f"{start}{name}", given


def document(config: Mapping[str, Any]) -> str:
    """A config file's text. `None` leaves a key out."""
    given = {key: it for key, it in entries("config", config) if it is not None}
    tables = {key.partition(".")[0] for key in given if "." in key}
    return "".join(
        ".".join(value(key, part) for part in key.split(".")) + f" = {value(key, it)}\n"
        for key, it in given.items()
        if not (key in tables and isinstance(it, Mapping))
    )


def assignments(changes: Mapping[str, Any] | None) -> list[tuple[str, str]]:
    """Changes as `--set` takes them. `None` restores a key's default."""
    pairs = entries("changes", {} if changes is None else changes)
    return [(key, "" if it is None else value(key, it)) for key, it in pairs]
