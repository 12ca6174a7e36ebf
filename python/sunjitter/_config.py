"""A calibrator's description."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Union

from . import _native, _toml
from ._arrays import Table, flat, rows
from ._errors import refusal

#: A TOML file's path, a dict with its tables, or a `Config`.
Source = Union[str, os.PathLike[str], Mapping[str, Any], "Config"]

#: New values by dotted key, or in nested dicts. `None` restores a default.
Changes = Mapping[str, Any] | None


class Config:
    """A config that is read and ready for any study. It never changes.

    Args:
        source: A TOML file's path, a dict with its tables, or another `Config`.
        changes: New values for its keys, as `--set` gives them: `{"grating.pitch_mm": 3.1}`.
        holes: Rows or columns `x_mm, y_mm, diameter_mm`, in place of its pattern.
        track: Rows or columns `time_s, elevation_deg, azimuth_deg`, in place of its pass.

    Attributes:
        name: What titles call it.
    """

    name: str
    _core: _native.Config

    def __init__(
        self, source: Source, changes: Changes = None, *, holes: Table = None, track: Table = None
    ) -> None:
        if isinstance(source, Config):
            core, self.name = source._core, source.name
        elif isinstance(source, Mapping):
            core, self.name = _native.Config.generated(_toml.document(source)), "config"
        elif isinstance(source, str | os.PathLike):
            # The working folder of a notebook may change while this lives.
            core, self.name = _native.Config.load(Path(source).absolute()), Path(source).stem
        else:
            raise refusal(
                "config", f"a {type(source).__name__} is no config", "give a path, or a dict of tables"
            )
        core = core.changed(_toml.assignments(changes), "", [])
        if holes is not None:
            core = core.with_holes(flat(rows("holes", holes, ("x_mm", "y_mm", "diameter_mm"))))
        if track is not None:
            core = core.with_track(flat(rows("track", track, ("time_s", "elevation_deg", "azimuth_deg"))))
        self._core = core

    @classmethod
    def _of(cls, core: _native.Config, name: str) -> "Config":
        config = cls.__new__(cls)
        config._core, config.name = core, name
        return config

    def to_toml(self) -> str:
        """Its text, with the defaults written out. That cannot hold holes or a track that were arrays."""
        return self._core.to_toml()

    def __repr__(self) -> str:
        return f"# {self.name}\n{self.to_toml()}"
