"""What the front page shows of the whole book."""

from pathlib import Path

import pandas as pd
from IPython.display import HTML
from matplotlib import pyplot as plt
from matplotlib.figure import Figure

from gridstudies.workbook.chapter import Chapter
from gridstudies.workbook.outputs import read_table
from gridstudies.workbook.scorecard import COLUMNS, STATUSES, totals
from gridstudies.workbook.style import BLUE, GREY, ORANGE

__all__ = ["collected", "read_scorecard", "status_bars", "totals"]


def read_scorecard(file: str) -> pd.DataFrame:
    """A scorecard's rows, as text."""
    return read_table(Path(file), COLUMNS)


def status_bars(scores: pd.DataFrame) -> Figure:
    """The published rows of each chapter, by status."""
    counts = totals(scores)[STATUSES].drop("all")
    figure, ax = plt.subplots(figsize=(7.5, 2.8))
    left = counts.cumsum(axis=1) - counts
    for status, colour in zip(STATUSES, (BLUE, ORANGE, GREY), strict=True):
        ax.barh(counts.index, counts[status], left=left[status], color=colour, label=status)
    ax.set(xlabel="Published numbers", ylabel="Chapter")
    ax.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def collected(book: Chapter, folder: str) -> HTML:
    """The tables `data/<folder>/NN.csv` as one, in full, with a repeated row shown once."""
    files = sorted((book.root / "data" / folder).glob("*.csv"))
    parts = {file.stem: pd.read_csv(file, encoding="utf-8") for file in files}
    table = pd.concat(parts, names=["chapter", None]).droplevel(1)
    table = table.drop_duplicates("thai" if "thai" in table else None).reset_index()
    html = table.to_html(index=False, border=0, justify="left")
    return HTML(html.replace("<td>", '<td style="text-align: left">'))
