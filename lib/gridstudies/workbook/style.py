"""The book's one plot style, and figures as small PNG files."""

import io
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from PIL import Image

# Okabe and Ito's palette, which stays distinct with every common form of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, BLACK, GREY = "#CC79A7", "#56B4E9", "#222222", "#8C8C8C"
LIMIT: dict[str, Any] = {"color": RED, "linestyle": "--", "linewidth": 1.2}

STYLE: Any = {
    "axes.prop_cycle": mpl.rcsetup.cycler(color=[BLUE, ORANGE, GREEN, RED, PURPLE, SKY, BLACK]),
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 10,
    "figure.constrained_layout.use": True,
    "figure.dpi": 110,
    "figure.facecolor": "white",
    "figure.figsize": (7.5, 3.6),
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "grid.color": "#E6E6E6",
    "image.cmap": "cividis",
    "legend.frameon": False,
    "lines.linewidth": 1.6,
    "lines.markersize": 5,
}


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    mpl.rcParams.update(STYLE)


def png(figure: Figure) -> bytes:
    """Render and close a figure. A palette of 128 colours makes the file a third of the size."""
    full, small = io.BytesIO(), io.BytesIO()
    figure.savefig(full, format="tiff", dpi=STYLE["figure.dpi"], facecolor="white")
    plt.close(figure)
    _with_palette(Image.open(full).convert("RGB")).save(small, format="png", optimize=True)
    return small.getvalue()


def _with_palette(picture: Image.Image) -> Image.Image:
    """The 32 commonest colours stay exact, and 96 more cover the rest."""
    packed = np.asarray(picture, dtype=np.int32) @ np.array([1 << 16, 1 << 8, 1], dtype=np.int32)
    codes, where, counts = np.unique(packed, return_inverse=True, return_counts=True)
    colours = codes[:, None] >> [16, 8, 0] & 255
    cover = Image.fromarray(colours[None].astype(np.uint8)).quantize(96, Image.Quantize.MAXCOVERAGE)
    commonest = colours[np.argsort(-counts, kind="stable")[:32]]
    palette = np.concatenate([commonest, np.reshape(cover.getpalette() or [], (-1, 3))[:96]])
    nearest = np.square(colours[:, None] - palette).sum(axis=2).argmin(axis=1)
    result = Image.fromarray(nearest.astype(np.uint8)[where].reshape(packed.shape))
    result.putpalette(palette.astype(np.uint8).tobytes())
    return result
