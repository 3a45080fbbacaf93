"""Flowcharts."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon

from gridstudies.workbook.style import BLACK, BLUE, ORANGE

WIDTH, HEIGHT, PITCH = 3.3, 0.42, 0.7  # of a box, and from one row to the next, in inches
ARROW: dict[str, Any] = {"arrowstyle": "-|>", "color": BLACK, "shrinkA": 0, "shrinkB": 0}


def flowchart(
    steps: Sequence[str],
    *,
    jumps: Sequence[tuple[int, int, str]] = (),
    exits: Mapping[int, tuple[str, str]] | None = None,
) -> Figure:
    """Steps of up to two lines from top to bottom; one that ends in "?" is a decision.

    A jump (from, to, label) runs down the right side, or back up the left, between steps counted
    from 0; with an empty label it replaces the arrow to the next step. An exit {step: (label,
    text)} leads to a box on the right. A decision's way down gets the answer that is left.
    """
    exits = exits or {}
    left = -WIDTH / 2 - 0.6 - 0.22 * sum(end < start for start, end, _ in jumps)
    forward = sum(end > start for start, end, _ in jumps)
    right = WIDTH / 2 + (3.0 if exits else 0.6) + 0.22 * forward
    figure = plt.figure(figsize=(right - left, PITCH * len(steps)), layout="none")
    ax = figure.add_axes((0, 0, 1, 1), xlim=(left, right), ylim=(PITCH * (len(steps) - 0.5), -0.35))
    ax.set_axis_off()

    def box(x: float, y: float, width: float, text: str) -> None:
        w, h = width / 2, HEIGHT / 2
        if text.endswith("?"):
            corners = [(-w, 0), (0.2 - w, h), (w - 0.2, h), (w, 0), (w - 0.2, -h), (0.2 - w, -h)]
            ax.add_patch(Polygon([(x + a, y + b) for a, b in corners], fc="#FDF1D8", ec=ORANGE))
        else:
            shape = "round,pad=0,rounding_size=0.06"
            ax.add_patch(
                FancyBboxPatch((x - w, y - h), width, HEIGHT, shape, fc="#E6F1F8", ec=BLUE)
            )
        ax.text(x, y, text, ha="center", va="center", fontsize=8.5)

    def path(points: list[tuple[float, float]], label: str) -> None:
        ax.plot(*zip(*points[:-1], strict=True), color=BLACK, linewidth=1)
        ax.annotate("", points[-1], points[-2], arrowprops=ARROW)
        (x, y), down = points[0], points[0][0] == points[1][0]
        side = "right" if x < 0 else "left"
        ax.text(x + (0.06 if x >= 0 else -0.06), y + (0.17 if down else -0.05), label, ha=side)

    answers = {start: label for start, _, label in jumps} | {k: v[0] for k, v in exits.items()}
    for row, text in enumerate(steps):
        y = row * PITCH
        box(0, y, WIDTH, text)
        if row + 1 < len(steps) and answers.get(row) != "":
            other = {"yes": "no", "no": "yes"}.get(answers.get(row, ""), "")
            path([(0, y + HEIGHT / 2), (0, y + PITCH - HEIGHT / 2)], other)
    for row, (label, text) in exits.items():
        box(WIDTH / 2 + 1.55, row * PITCH, 2.1, text)
        path([(WIDTH / 2, row * PITCH), (WIDTH / 2 + 0.5, row * PITCH)], label)
    lanes = {-1: left + 0.15, 1: right - 0.15}
    for start, end, label in sorted(jumps, key=lambda jump: -abs(jump[1] - jump[0])):
        side = 1 if end > start else -1
        edge, lane = side * WIDTH / 2, lanes[side]
        lanes[side] -= side * 0.22
        a, b = start * PITCH, end * PITCH
        path([(edge, a), (lane, a), (lane, b), (edge, b)], label)
    return figure
