"""The committed notebooks, figures and scorecard belong together, and keep the book's form."""

import re
from pathlib import Path

import pandas as pd
import pytest

from gridstudies.workbook import scorecard
from gridstudies.workbook.book import PIN_COLUMNS, notebooks
from gridstudies.workbook.outputs import read_table
from gridstudies.workbook.parameters import declared
from gridstudies.workbook.runner import load

ROOT = Path(__file__).parents[2]
ALL = notebooks(ROOT)
CHAPTERS = ALL[1:]
SCORES = read_table(ROOT / "scorecard.csv", scorecard.COLUMNS)


@pytest.mark.parametrize(
    "path", [*ALL, *ROOT.glob("notebooks/solutions/*.ipynb")], ids=lambda p: p.stem
)
def test_a_notebook_is_small_and_stored_as_one_straight_run(path):
    """nbval would pass a cell whose output was stripped, or that it is told to skip."""
    text = path.read_text(encoding="utf-8")
    assert path.stat().st_size < 1e6 and not re.search("NBVAL_|nbval-", text)
    assert not re.search(r"site-packages|/home/|/tmp/|[A-Z]:\\\\Users", text)
    counts = [cell.execution_count for cell in load(path).cells if cell.cell_type == "code"]
    assert None not in counts and counts == sorted(set(counts))


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda p: p.stem)
def test_a_chapter_has_the_books_form(path):
    notebook = load(path)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert declared(notebook) and "Prerequisites" in notebook.cells[0].source
    closing = ["## Change this and rerun", "## What to remember", "## Exercises"]
    assert [line for line in prose.splitlines() if line in closing] == closing
    assert re.search(r"^3\. ", prose.partition("## Exercises")[2], re.MULTILINE)
    assert f"(solutions/{path.name})" in prose and (path.parent / "solutions" / path.name).exists()
    assert sum("book.explore(" in cell.source for cell in notebook.cells) == 1


def test_the_figures_are_those_in_the_notebooks_and_the_index():
    shown = {
        output.data["text/plain"]
        for path in ALL
        for cell in load(path).cells
        for output in cell.get("outputs", [])
        if output.get("data", {}).get("text/plain", "").endswith(".png")
    }
    indexed = set(pd.read_csv(ROOT / "figures/index.csv")["file"]) - {"not computed"}
    assert shown == indexed == {path.name for path in ROOT.glob("figures/*.png")}


@pytest.mark.parametrize("chapter", SCORES["chapter"].unique())
def test_every_row_that_does_not_reproduce_is_explained_and_pinned(chapter):
    rows = SCORES[SCORES["chapter"] == chapter]
    pinned = read_table(ROOT / f"data/differences/{chapter}.csv", PIN_COLUMNS)
    assert scorecard.failures(rows, pinned) == []
    assert rows["status"].isin(scorecard.STATUSES).all()
    assert (rows.loc[rows["status"] != "reproduced", "note"].str.len() > 20).all()


def test_the_readme_gives_the_scorecards_totals():
    readme, counts = (ROOT / "README.md").read_text("utf-8"), scorecard.totals(SCORES).loc["all"]
    assert "| " + " | ".join(f"{count:,}" for count in counts) + " |" in readme
