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


def scale(bench: Bench, row: Row) -> None:
    """For each number of threads, adds calls until irv gives no answer. The row before that one is its reach."""
    for name, claim in CLAIMS.items():
        text = (SPECS / f"{name}.irv").read_text()
        for threads in THREADS:
            reached = 0
            for calls in CALLS:
                # irv keeps part of its time for the other obligations, so only the cut-off may stop it.
                cost = bench.prove(text, "--claim", claim, f"-DTHREADS={threads}", f"-DCALLS={calls}",
                                   "--timeout", str(int(2 * bench.cutoff)))
                row(name, threads, calls, cost)
                if not cost:
                    break
                reached = calls
            if not reached:
                break
