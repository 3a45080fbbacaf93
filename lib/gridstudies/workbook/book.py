"""Running the workbook: its notebooks, then their figures and the scorecard."""

import base64
import os
import shutil
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import pandas as pd

from gridstudies.errors import InputError, StudyError, listing, suggest
from gridstudies.files import BUNDLE, atomic, write_atomically
from gridstudies.parallel import run_batches
from gridstudies.workbook import scorecard
from gridstudies.workbook.chapter import MARK
from gridstudies.workbook.outputs import OutputFolder, read_table
from gridstudies.workbook.parameters import declared, parsed
from gridstudies.workbook.runner import Execution, execute, load

FRONT_PAGE = "00"  # it shows the scorecard, so it runs last
INDEX_COLUMNS = ["chapter", "source", "file", "caption"]
PIN_COLUMNS = ["source", "quantity", "computed"]

Task = tuple[Path, dict[str, Any]]


@dataclass
class Outcome:
    """What a run found: scorecard rows, figure index entries, and reasons why it failed."""

    rows: list[dict[str, str]] = field(default_factory=list)
    figures: list[dict[str, str]] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


def notebooks(workbook: Path) -> list[Path]:
    """A workbook's chapters: `notebooks/NN_name.ipynb`."""
    return sorted((workbook / "notebooks").glob("[0-9][0-9]_*.ipynb"))


def copy_workbook(target: Path) -> None:
    """Copy the bundled notebooks, data and scorecard to a new or empty folder."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not empty; choose a new folder")
    for name in ("notebooks", "data"):
        with atomic(target / name) as draft:
            ignore = shutil.ignore_patterns(".*", "__pycache__")
            shutil.copytree(BUNDLE / name, draft, ignore=ignore, copy_function=shutil.copyfile)
    write_atomically(target / "scorecard.csv", (BUNDLE / "scorecard.csv").read_bytes())


def run_workbook(
    workbook: Path,
    out: Path,
    chapters: Sequence[str] = (),
    parameters: Mapping[str, str] | None = None,
    *,
    jobs: int = -1,
    record: bool = False,
) -> Outcome:
    """Run chapters (all by default), and write `executed/`, `figures/` and `scorecard.csv`.

    With `record`, also store the outputs in the workbook's notebooks, and the values of the rows
    that differ in its `data/differences`: later runs and tests are held to both.
    """
    tasks = _tasks(_chosen(workbook, chapters), parameters or {})
    (out / "executed").mkdir(parents=True, exist_ok=True)
    folder, outcome = OutputFolder(out), Outcome()
    front = [task for task in tasks if task[0].name.startswith(FRONT_PAGE)]
    # The largest notebooks take longest, so they start first.
    body = sorted((t for t in tasks if t not in front), key=lambda t: -t[0].stat().st_size)
    for group in filter(None, (body, front)):
        if group is front and (out / "scorecard.csv").exists():
            front[0][1].setdefault("scorecard_file", str((out / "scorecard.csv").resolve()))
        workers = min(len(group), os.cpu_count() or 1) if jobs == -1 else jobs
        for (path, _), run in zip(group, run_batches(_run, group, jobs=workers), strict=True):
            _collect(path, run, folder, outcome, record)
        ran = [path.name[:2] for path, _ in tasks]
        for name, rows, columns in (
            ("scorecard.csv", outcome.rows, scorecard.COLUMNS),
            ("figures/index.csv", outcome.figures, INDEX_COLUMNS),
        ):
            folder.update_table(name, pd.DataFrame(rows, columns=columns, dtype=object), ran)
    return outcome


def _chosen(workbook: Path, chapters: Sequence[str]) -> list[Path]:
    paths = notebooks(workbook)
    if not paths:
        raise InputError(f"{workbook} has no notebooks/NN_name.ipynb; see `gridstudies init`")
    wanted, known = {number.zfill(2) for number in chapters}, [path.name[:2] for path in paths]
    if unknown := sorted(wanted - set(known)):
        raise InputError(f"no chapter {listing(unknown)}; there are {listing(known, 20)}")
    paths = [path for path in paths if not wanted or path.name[:2] in wanted]
    if twins := [path.name for path in paths if known.count(path.name[:2]) > 1]:
        raise InputError(f"{listing(twins)} share a chapter number; give each its own")
    return paths


def _tasks(paths: list[Path], parameters: Mapping[str, str]) -> list[Task]:
    """Each notebook with those of the parameters that it declares."""
    defaults = {path: declared(load(path)) for path in paths}
    known = sorted({name for names in defaults.values() for name in names})
    for name in parameters:
        if name not in known:
            raise InputError(f"unknown parameter {name!r}; {suggest(name, known)}")
    return [
        (path, {n: parsed(n, text, own[n]) for n, text in parameters.items() if n in own})
        for path, own in defaults.items()
    ]


def _run(task: Task) -> Execution:
    path, started = task[0], time.monotonic()
    print(f"{path.stem}: running", file=sys.stderr, flush=True)
    run = execute(*task, progress=True)
    verb = "failed after" if run.error else "done in"
    print(f"\r{path.stem}: {verb} {time.monotonic() - started:.0f} s", file=sys.stderr, flush=True)
    return run


def _collect(
    path: Path, run: Execution, folder: OutputFolder, outcome: Outcome, record: bool
) -> None:
    """Take a chapter's figures and score out of its outputs, write them, and judge the score."""
    chapter = path.name[:2]
    score: dict[str, Any] = {}
    for cell in run.notebook.cells:
        for output in cell.get("outputs", []):
            entry = output.get("metadata", {}).pop(MARK, {})
            score = entry.get("score", score)
            if "file" in entry:
                folder.write(f"figures/{entry['file']}", base64.b64decode(output.data["image/png"]))
    folder.write(f"executed/{path.name}", nbformat.writes(run.notebook) + "\n")
    if run.error:
        outcome.failures.append(run.error)
        return

    outcome.rows += [{"chapter": chapter} | row for row in score.get("rows", [])]
    outcome.figures += [{"chapter": chapter} | entry for entry in score.get("figures", [])]
    rows = pd.DataFrame(score.get("rows", []), columns=scorecard.COLUMNS[1:])
    pin_file = path.parents[1] / "data" / "differences" / f"{chapter}.csv"
    differing = rows.loc[rows["status"] == "differs", PIN_COLUMNS]
    found = scorecard.failures(rows, differing if record else read_table(pin_file, PIN_COLUMNS))
    found += [f"{name}: scored twice" for name in score.get("repeated", [])]
    outcome.failures += [f"{path.name}: {failure}" for failure in found]
    if record and not found:
        _store_outputs(path, run.notebook)
        if len(differing):
            write_atomically(pin_file, differing.to_csv(index=False, lineterminator="\n"))
        else:
            pin_file.unlink(missing_ok=True)


def _store_outputs(path: Path, executed: Any) -> None:
    """Replace a notebook by its executed copy, unless it was edited while that ran."""
    executed.cells = [
        cell
        for cell in executed.cells
        if "injected-parameters" not in cell.metadata.get("tags", [])
    ]
    if [cell.source for cell in load(path).cells] != [cell.source for cell in executed.cells]:
        raise InputError(f"{path} was edited during the run, and is left as it is; run again")
    write_atomically(path, nbformat.writes(executed) + "\n")
    solutions = path.parent / "solutions" / path.name
    if solutions.exists():
        run = execute(solutions, {})
        if run.error:
            raise StudyError(f"solutions/{run.error}")
        _store_outputs(solutions, run.notebook)
