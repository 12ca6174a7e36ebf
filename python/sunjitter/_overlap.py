"""The common areas of ellipses."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Floats, flat, thread_count
from ._errors import refusal
from ._tables import by_position

SIDES = ("first", "second")

#: What quantities in a row are converted to.
UNITS = ("mm", "mm", "mm", "mm", "rad")


def overlap_areas(first: ArrayLike, second: ArrayLike, *, threads: int | None = None) -> Floats:
    """The exact overlap area of each pair of ellipses.

    Args:
        first: Rows `a, b, h, k, phi`: the semi-axes, the centre, and the turn of `a` from x in radians.
            Lengths that have a unit are converted to mm, which gives areas in mm².
        second: The same. The two are broadcast against each other, over all but their last axis.
        threads: How many to use for a large array. The default is all cores.

    Returns:
        The areas, in the broadcast shape. Two single rows give an array of no dimensions.

    Raises:
        InputError: A shape is wrong, or a row is no ellipse.
    """
    sides = [by_position(name, side, UNITS) for name, side in zip(SIDES, (first, second), strict=True)]
    for name, side in zip(SIDES, sides, strict=True):
        if side.shape[-1:] != (5,):
            raise refusal(name, f"its shape is {side.shape}, not (..., 5)", "give rows of a, b, h, k, phi")
    try:
        shape = np.broadcast_shapes(*(side.shape[:-1] for side in sides))
    except ValueError:
        problem = f"the shapes {sides[0].shape} and {sides[1].shape} do not broadcast"
        raise refusal("first and second", problem, "for every pair, give first[:, None]") from None
    areas = np.empty(math.prod(shape))
    own, other = (flat(side if side.size == 5 else np.broadcast_to(side, (*shape, 5))) for side in sides)
    fault = _native.overlap_areas(own, other, areas, thread_count(threads))
    if fault is not None:
        which, pair, problem = fault
        own_shape = sides[which].shape[:-1]
        place = np.unravel_index(pair, shape)[len(shape) - len(own_shape) :]
        index = tuple(int(k) % size for k, size in zip(place, own_shape, strict=True))
        name = SIDES[which] + (str(list(index)) if index else "")
        raise refusal(name, f"{sides[which][index].tolist()} is no ellipse", problem)
    return areas.reshape(shape)
