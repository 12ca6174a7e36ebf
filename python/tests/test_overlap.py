import io

import numpy as np
import pandas as pd
import pytest

from sunjitter import InputError, overlap_areas


def ellipses(*shape):
    return np.random.default_rng(shape).uniform((1, 1, -2, -2, -4), (4, 4, 2, 2, 4), (*shape, 5))


def test_areas_are_those_of_the_command_to_rounding(command):
    first, second = ellipses(2, 300)
    np.savetxt("pairs.txt", np.column_stack([np.arange(300), first, second]), "%.17g")
    theirs = pd.read_csv(io.StringIO(command("overlap pairs.txt")))
    np.testing.assert_allclose(overlap_areas(first, second), theirs.area, rtol=0, atol=1e-12)
    assert overlap_areas([1, 1, 0, 0, 0], [1, 1, 1, 0, 0]) == pytest.approx(
        2 * np.pi / 3 - 0.75**0.5, rel=1e-14
    )


def test_arrays_broadcast_whatever_their_layout_and_the_threads():
    first, second = ellipses(300), ellipses(501)
    every = overlap_areas(first[:, None], second)
    assert every.shape == (300, 501) and overlap_areas(first[:0], second[0]).shape == (0,)
    np.testing.assert_array_equal(every, overlap_areas(first[:, None], second, threads=1))
    shifted = np.frombuffer(b"x" + second.tobytes(), offset=1).reshape(-1, 5)
    for twin in (np.asfortranarray(second), second[::-1].copy()[::-1], second.astype(">f8"), shifted):
        np.testing.assert_array_equal(overlap_areas(first[7], twin), every[7])


def test_the_first_bad_row_is_named():
    many = ellipses(200_000)
    many[[70_000, 150_000], 2] = np.nan
    with pytest.raises(InputError, match=r"second\[70000\]"):
        overlap_areas(ellipses(2, 1), many)
    for bad in (
        [1, 2, 3],
        1.0,
        "ellipse",
        None,
        [0, 1, 0, 0, 0],
        ellipses(3) + 1j,
        ellipses(2),
        np.ma.masked_all(5),
    ):
        with pytest.raises(InputError):
            overlap_areas(bad, ellipses(3))
