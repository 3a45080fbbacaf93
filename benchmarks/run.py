"""Run the benchmark jobs, each contender in a fresh single-threaded process, and print a table."""

import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path
from typing import Any

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def measure(module: str, number: int, peer: int | None) -> tuple[float, float, Any]:
    """Median seconds, the process's peak megabytes, and the answer."""
    warnings.simplefilter("ignore")
    job = import_module(module).JOBS[number]
    work = job.ours() if peer is None else job.peers[peer].set_up()
    repeats = job.repeats if peer is None else job.peers[peer].repeats or job.repeats
    seconds = []
    for _ in range(repeats + (repeats > 1)):
        started = time.perf_counter()
        answer = work()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds[-repeats:]), peak_megabytes(), answer


def peak_megabytes() -> float:
    """Linux's `ru_maxrss` would include the parent's peak; its status file does not."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text(encoding="ascii")
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def alone(*task: Any) -> tuple[float, float, Any]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measure, *task).result()


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def report(module: str, number: int, job: Any) -> bool:
    """Print a job's rows, and return whether all its peers agree with us."""
    seconds, megabytes, ours = alone(module, number, None)
    limits = [
        f"{limit:g} {unit}: {verdict(value <= limit)}"
        for value, limit, unit in (
            (seconds, job.max_seconds, "s"),
            (megabytes, job.max_megabytes, "MB"),
        )
        if limit
    ]
    row(job.name, "gridstudies", f"{seconds:.3g}", f"{megabytes:.0f}", "", "; ".join(limits), "")
    agreed = True
    for position, peer in enumerate(job.peers):
        their_seconds, megabytes, theirs = alone(module, number, position)
        ratio, (same, how) = their_seconds / seconds, peer.agree(ours, theirs)
        target = f"{peer.speedup:.2g}: {verdict(ratio >= peer.speedup)}" if peer.speedup else ""
        how = how if same else f"DISAGREE, {how}"
        row("", peer.name, f"{their_seconds:.3g}", f"{megabytes:.0f}", f"{ratio:.3g}", target, how)
        agreed &= same
    return agreed


def main(names: list[str]) -> int:
    os.environ.update(dict.fromkeys(THREADS, "1"))
    sys.stdout.reconfigure(line_buffering=True)
    print(f"Python {platform.python_version()}, {platform.machine()}, one thread each\n")
    row("job", "program", "median s", "peak MB", "its time / ours", "target", "answers")
    row(*["---"] * 7)
    agreed = [
        report(f"jobs.{path.stem}", number, job)
        for path in sorted(Path(__file__).with_name("jobs").glob("*.py"))
        for number, job in enumerate(import_module(f"jobs.{path.stem}").JOBS)
        if not names or any(name in job.name for name in names)
    ]
    if not agreed:
        print(f"no job's name contains {' or '.join(names)}", file=sys.stderr)
    return 0 if agreed and all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
