"""Times `overlap_areas` beside the Rust call and shapely, as ratios in one run."""

import re
import subprocess
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray

import sunjitter

PAIRS = 1_000_000
POLYGON_PAIRS = 2_000

#: The bounds of `a, b, h, k, phi`, as in benches/speed/pairs.rs.
LOW, HIGH = (1.2, 1.2, -2, -2, -3.2), (4, 4, 2, 2, 3.2)


def least_s(work: Callable[[], object]) -> float:
    """The least of five times."""
    return min(timeit.repeat(work, number=1, repeat=5))


def rust_s() -> list[float]:
    """The Rust call's times for a million pairs on one thread: from their numbers, and from ellipses."""
    words = ["cargo", "bench", "--quiet", "--bench", "speed", "--", "million"]
    text = subprocess.check_output(words, cwd=Path(__file__).parents[2], text=True)
    return [float(seconds) for seconds in re.findall(r"([\d.]+) s ", text)]


def polygon_areas(sides: NDArray[np.float64], corners: int) -> NDArray[np.float64]:
    """The overlaps by shapely, of polygons that have their ellipses' areas."""
    a, b, h, k, phi = np.moveaxis(sides, -1, 0)[..., None]
    step = 2 * np.pi / corners
    turns = step * np.arange(corners)
    points = np.sqrt(step / np.sin(step)) * (a * np.cos(turns) + 1j * b * np.sin(turns)) * np.exp(1j * phi)
    first, second = np.asarray(shapely.polygons(np.stack([points.real + h, points.imag + k], axis=-1)))
    return np.asarray(shapely.area(shapely.intersection(first, second)))


def main() -> None:
    """Prints the ratios."""
    from_numbers, from_ellipses = rust_s()
    sides = np.random.default_rng(1).uniform(LOW, HIGH, (2, PAIRS, 5))
    one = least_s(lambda: sunjitter.overlap_areas(*sides, threads=1))
    every = least_s(lambda: sunjitter.overlap_areas(*sides))
    for name, seconds in (("one thread", one), ("all threads", every)):
        print(
            f"{name}: {seconds / PAIRS * 1e9:.0f} ns,"
            f" {seconds / from_numbers:.2f} × Rust from numbers (goal 1.5),"
            f" {seconds / from_ellipses:.2f} × Rust from ellipses"
        )
    few = sides[:, :POLYGON_PAIRS]
    smaller = np.pi * (few[..., 0] * few[..., 1]).min(axis=0)
    for corners in (64, 1024):
        start = timeit.default_timer()
        areas = polygon_areas(few, corners)
        ratio = (timeit.default_timer() - start) / POLYGON_PAIRS / (one / PAIRS)
        error = (np.abs(areas - sunjitter.overlap_areas(*few)) / smaller).max()
        print(f"shapely {shapely.__version__}, {corners} corners: {ratio:,.0f} ×, error {error:.0e}")


if __name__ == "__main__":
    main()
