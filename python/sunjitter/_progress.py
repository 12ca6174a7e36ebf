"""Showing how far a study has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ._arrays import thread_count
from ._errors import refusal

#: Is told the stage's name, its steps so far, and their total, which is 0 if it is not known.
Watcher = Callable[[str, int, int], object]

#: `True` for a bar on standard error, or a function of your own.
Progress = bool | Watcher | None

#: The bar's width in characters, and the least time between two drawings.
WIDTH = 30
FRAME_S = 0.2


class Bar:
    """One line that is drawn over itself, as a terminal and a notebook both allow."""

    def __init__(self) -> None:
        self._start = time.monotonic()
        self._drawn = self._start - FRAME_S
        self._length = 0

    def __call__(self, stage: str, done: int, total: int) -> None:
        now = time.monotonic()
        if now - self._drawn >= FRAME_S:
            filled = "#" * (WIDTH * done // max(total, 1))
            share = f" {100 * done // total}%" if total else ""
            self._draw(f"{stage} [{filled:{WIDTH}}]{share} after {now - self._start:.0f} s")
            self._drawn = now

    def _draw(self, line: str) -> None:
        print(f"\r{line:{self._length}}", end="" if line else "\r", file=sys.stderr, flush=True)
        self._length = len(line)

    def clear(self) -> None:
        """Takes it off the screen."""
        if self._length:
            self._draw("")


@contextmanager
def watched(threads: int | None, progress: Progress) -> Iterator[tuple[int, Watcher | None]]:
    """The core's threads and watcher, for one study."""
    count, bar = thread_count(threads), Bar()
    if not (progress is None or isinstance(progress, bool) or callable(progress)):
        cure = "give True, or a function of the stage, its steps so far and their total"
        raise refusal("progress", f"{progress!r} cannot show progress", cure)
    try:
        yield count, progress if callable(progress) else bar if progress else None
    finally:
        bar.clear()
