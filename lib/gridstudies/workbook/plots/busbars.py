"""Sketches of a busbar, whole or divided."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle

from gridstudies.workbook.style import BLACK, BLUE, ORANGE, RED

__all__ = ["busbars"]

ABOVE = "GT"
TIES = ("=", "~", "/", "|")
WIRE: dict[str, Any] = {"color": BLACK, "linewidth": 1.1}


def busbars(sketches: Mapping[str, str]) -> Figure:
    """A row of stations by title, each written like "G L D ~ G L".

    The bays are G generator, T transformer, L line, D load, R shunt reactor and F a fault. Between
    the two sections stands = (one busbar), ~ (a reactor), / (an open breaker) or | (nothing).
    """
    figure, axes = plt.subplots(1, len(sketches), figsize=(7.5, 1.9), squeeze=False)
    for ax, (title, sketch) in zip(axes[0], sketches.items(), strict=True):
        (tie,) = (sign for sign in TIES if sign in sketch)
        for side, bays in zip((-1, 1), sketch.split(tie), strict=True):
            colour = ORANGE if side > 0 and tie != "=" else BLUE
            ax.plot([0.5 * side, 2.3 * side], [0, 0], color=colour, linewidth=4)
            for up in (1, -1):
                row = [bay for bay in bays.split() if (bay in ABOVE) == (up > 0)]
                for place, bay in enumerate(row, start=1):
                    _bay(ax, bay, 1.4 * side + 2.3 * (place / (len(row) + 1) - 0.5))
        _tie(ax, tie)
        ax.set(title=title, xlim=(-2.7, 2.7), ylim=(-1.7, 1.7), aspect="equal")
        ax.title.set_fontsize(8.5)
        ax.set_axis_off()
    return figure


def _tie(ax: Axes, tie: str) -> None:
    if tie == "=":
        ax.plot([-0.5, 0.5], [0, 0], color=BLUE, linewidth=4)
    elif tie == "~":
        along, out = _coil()
        ax.plot(along - 0.5, out, **WIRE)
    elif tie == "/":
        ax.plot([-0.5, 0.5], [0, 0], **WIRE)
        ax.add_patch(Rectangle((-0.17, -0.17), 0.34, 0.34, fc="white", ec=BLACK, zorder=3))


def _bay(ax: Axes, bay: str, x: float) -> None:
    if bay in ABOVE:
        ax.plot([x, x], [0, 1.6 if bay == "T" else 0.8], zorder=1, **WIRE)
        for y in (1.0,) if bay == "G" else (0.72, 1.02):
            ax.add_patch(Circle((x, y), 0.33 if bay == "G" else 0.24, fc="white", ec=BLACK))
        if bay == "G":
            ax.text(x, 0.98, "G", ha="center", va="center", fontsize=8)
        else:
            ax.add_patch(Circle((x, 0.72), 0.24, fill=False, ec=BLACK))
    elif bay == "R":
        along, out = _coil()
        ax.plot([x, *(x + out), x, x - 0.25, x + 0.25], [0, *(-0.3 - along), *[-1.5] * 3], **WIRE)
    elif bay == "F":
        ax.plot(x + np.array([0, -0.15, 0.15, 0]), [0, -0.5, -0.4, -1], color=RED, linewidth=1.8)
        ax.text(x, -1.1, "fault", color=RED, ha="center", va="top", fontsize=7)
    else:
        ax.plot([x, x], [0, -1.6 if bay == "L" else -0.8], zorder=1, **WIRE)
        ax.plot([x] * (bay == "D"), [-0.8] * (bay == "D"), "v", color=BLACK)


def _coil() -> tuple[np.ndarray, np.ndarray]:
    """Three half turns over a length of 1: the distances along and across."""
    turns = np.linspace(0, 3, 61)[:-1]
    angle = np.pi * (turns % 1)
    return np.r_[(turns // 1 + (1 - np.cos(angle)) / 2) / 3, 1], np.r_[0.25 * np.sin(angle), 0]
