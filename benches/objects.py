"""Linearizability at rising numbers of threads and calls, and Treiber's stack beside Spin with its points given."""

from collections.abc import Callable
from pathlib import Path

from harness import Bench, Cost

SPECS = Path(__file__).resolve().parent.parent / "specs/objects"
# Each spec, and the claim in it that holds.
CLAIMS = {"treiber": "fresh", "michael_scott": "queue"}
THREADS = range(2, 9)
CALLS = range(1, 9)

Row = Callable[[str, int, int, Cost | None], None]
"""Reports irv's cost for a spec, with so many threads and calls."""


def cost(bench: Bench, name: str, threads: int, calls: int) -> Cost | None:
    # irv keeps part of its time for the other obligations, so only the cut-off may stop it.
    return bench.prove((SPECS / f"{name}.irv").read_text(), "--claim", CLAIMS[name], f"-DTHREADS={threads}",
                       f"-DCALLS={calls}", "--timeout", str(int(2 * bench.cutoff)))


def size(text: str) -> tuple[str, int, int]:
    """Reads `treiber:3:2`."""
    name, threads, calls = text.split(":")
    if name not in CLAIMS:
        raise ValueError(name)
    return name, int(threads), int(calls)


def scale(bench: Bench, row: Row) -> None:
    """For each number of threads, adds calls until irv gives no answer. The row before that one is its reach."""
    for name in CLAIMS:
        for threads in THREADS:
            reached = 0
            for calls in CALLS:
                ours = cost(bench, name, threads, calls)
                row(name, threads, calls, ours)
                if not ours:
                    break
                reached = calls
            if not reached:
                break
