"""Run the benchmark jobs, each contender in its own single-threaded process, and print a table."""

import multiprocessing
import os
import platform
import resource
import statistics
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import Any

warnings.simplefilter("ignore")  # in the contenders' processes too, which import this module

THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


SHORTEST_TURN_S = 0.2
Measurement = tuple[float, float, Any]  # median seconds, peak megabytes, the answer

_here: dict[str, Any] = {}  # in a contender's process: its work, and its last answer


def set_up(module: str, number: int, peer: int | None) -> None:
    job = import_module(module).JOBS[number]
    _here["work"] = job.ours() if peer is None else job.peers[peer].set_up()


def run_for(seconds: float) -> list[float]:
    """The time of each run, for as many as fill these seconds, and one at least."""
    times: list[float] = []
    while not times or sum(times) < seconds:
        started = time.perf_counter()
        _here["answer"] = _here["work"]()
        times.append(time.perf_counter() - started)
    return times


def outcome() -> tuple[float, Any]:
    return peak_megabytes(), _here["answer"]


def peak_megabytes() -> float:
    """Linux's `ru_maxrss` would include the parent's peak; its status file does not."""
    if sys.platform == "linux":
        status = Path("/proc/self/status").read_text(encoding="ascii")
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def race(module: str, number: int, job: Any) -> list[Measurement]:
    """Ours and each peer take turns, so that a slow spell of the machine hits them alike."""
    peers = [None, *range(len(job.peers))]
    repeats = [job.repeats, *(peer.repeats or job.repeats for peer in job.peers)]
    with ExitStack() as stack:
        spawn = multiprocessing.get_context("spawn")
        pools = [stack.enter_context(ProcessPoolExecutor(1, spawn)) for _ in peers]
        for pool, peer, count in zip(pools, peers, repeats, strict=True):
            pool.submit(set_up, module, number, peer).result()
            if count > 1:
                pool.submit(run_for, 0).result()  # to warm up
        seconds: list[list[float]] = [[] for _ in peers]
        for turn in range(max(repeats)):
            for pool, times, count in zip(pools, seconds, repeats, strict=True):
                if turn < count:
                    times += pool.submit(run_for, SHORTEST_TURN_S * (count > 1)).result()
        return [
            (statistics.median(times), *pool.submit(outcome).result())
            for pool, times in zip(pools, seconds, strict=True)
        ]


def row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |")


def verdict(met: bool) -> str:
    return "met" if met else "MISSED"


def report(module: str, number: int, job: Any) -> bool:
    """Print a job's rows, and return whether all its peers agree with us."""
    (seconds, megabytes, ours), *others = race(module, number, job)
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
    for peer, (their_seconds, megabytes, theirs) in zip(job.peers, others, strict=True):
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
