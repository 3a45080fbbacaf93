"""Saturation curves through two points. Each returns S(E) E: the extra excitation that E takes."""

from collections.abc import Callable

import numpy as np

from gridstudies.arrays import Array, Floats
from gridstudies.oscillation.diagram import ratio

Curve = Callable[[Array], Array]


def quadratic(e1: Floats | float, s1: Floats, e2: Floats | float, s2: Floats) -> Curve:
    """S(E) = B (E - A)^2 / E above the knee A, as in PSS/E. The root of S E is a straight line."""
    root1, root2 = np.sqrt(s1 * e1), np.sqrt(s2 * e2)
    slope = ratio(root2 - root1, e2 - e1)

    def curve(e: Array) -> Array:
        root = root2 + slope * (e - e2)
        return np.where(root.real > 0, root**2, 0.0)

    return curve


def exponential(e1: Floats, s1: Floats, e2: Floats, s2: Floats) -> Curve:
    """S(E) = A exp(B |E|), as in the IEEE report of 1968. log S is a straight line."""
    slope = ratio(np.log(np.where(s1 * s2 > 0, ratio(s2, s1), 1.0)), e2 - e1)
    return lambda e: s2 * np.exp(slope * (np.sign(e.real) * e - e2)) * e
