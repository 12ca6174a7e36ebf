"""A calibrator's description."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Union

from . import _native, _toml
from ._arrays import flat
from ._errors import refusal
from ._tables import Table, rows

#: A TOML file's path, a dict with its tables, or a `Config`.
Source = Union[str, os.PathLike[str], Mapping[str, Any], "Config"]

#: New values by dotted key, or in nested dicts. `None` restores a default.
Changes = Mapping[str, Any] | None

HOLES = ("x_mm", "y_mm", "diameter_mm")
TRACK = ("time_s", "elevation_deg", "azimuth_deg")


class Config:
    """A config that is read and ready for any study. Its keys never change.

    It can be copied and pickled, with any holes and track. A file that it names stays a file, which another
    process reads at the same absolute path.

    Args:
        source: A TOML file's path, a dict with its tables, or another `Config`.
        changes: New values for its keys, as `--set` gives them: `{"grating.pitch_mm": 3.1}`.
        holes: Rows or columns `x_mm, y_mm, diameter_mm`, in place of its pattern.
        track: Rows or columns `time_s, elevation_deg, azimuth_deg`, in place of its pass.
    """

    _core: _native.Config

    def __init__(
        self, source: Source, changes: Changes = None, *, holes: Table = None, track: Table = None
    ) -> None:
        if isinstance(source, Config):
            core = source._core
        elif isinstance(source, Mapping):
            core = _native.Config.generated(_toml.document(source))
        elif isinstance(source, str | os.PathLike):
            # The working folder of a notebook may change while this lives.
            core = _native.Config.load(Path(source).absolute())
        else:
            raise refusal(
                "config", f"a {type(source).__name__} is no config", "give a path, or a dict of tables"
            )
        core = core.changed(_toml.assignments(changes), "", [])
        if holes is not None:
            core = core.with_holes(flat(rows("holes", holes, HOLES)))
        if track is not None:
            core = core.with_track(flat(rows("track", track, TRACK)))
        self._core = core

    @classmethod
    def _of(cls, core: _native.Config) -> "Config":
        config = cls.__new__(cls)
        config._core = core
        return config

    @property
    def name(self) -> str:
        """What titles call the design: its key `name`, or else the stem of its file."""
        return self._core.title()

    @name.setter
    def name(self, name: str) -> None:
        self._core = self._core.changed(_toml.assignments({"name": name}), "", [])

    def __copy__(self) -> "Config":
        return self._of(self._core)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Config":
        return self._of(self._core)

    def __getstate__(self) -> dict[str, Any]:
        return {"core": self._core.state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._core = _native.Config.restored(state["core"])

    def to_toml(self) -> str:
        """Its text, with the defaults written out. That cannot hold holes or a track that were arrays."""
        return self._core.to_toml()

    def __repr__(self) -> str:
        return f"# {self.name}\n{self.to_toml()}"
