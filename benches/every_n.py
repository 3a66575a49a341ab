"""Each claim of `specs/every_n` for every N, and a lock at sizes that no search reaches."""

import re
from collections.abc import Callable
from pathlib import Path

from harness import Bench, Cost

SPECS = Path(__file__).resolve().parent.parent / "specs/every_n"
LARGE = [("spinlock", 1_000), ("ticket", 1_000_000)]

Row = Callable[[str, Cost | None], None]
"""Reports irv's cost for a piece of work."""


def table(bench: Bench, row: Row) -> None:
    """A row for each claim that expects a verdict. A refuted one includes the instances below its fault."""
    timeout = ["--timeout", str(int(2 * bench.cutoff))]
    for path in sorted(SPECS.glob("*.irv")):
        text = path.read_text()
        for claim, verdict in re.findall(r"^// expect: (\w+) (proved|refuted)", text, re.M):
            decide = bench.prove if verdict == "proved" else bench.refute
            row(f"{path.stem}, every N: {claim} {verdict}", decide(text, "--claim", claim, *timeout))
    for name, n in LARGE:
        row(f"{name}, N={n:,}", bench.prove((SPECS / f"{name}.irv").read_text(), f"-DN={n}", *timeout))
