#!/usr/bin/env python3
"""Times Fischer's lock beside TChecker's `tck-reach -a covreach`, and each of the timed specs."""

import argparse
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import Bench, Cost, shown

ROOT = Path(__file__).resolve().parent.parent
SPECS = ROOT / "specs/timed"

# The number of processes, and the bound on a write and on the wait after it.
LOCKS = [(6, 10), (8, 10), (9, 10), (9, 10_000), (10, 10), (20, 10), (20, 10_000)]


def irv(bench: Bench, size: int, bound: int) -> Cost | None:
    spec, changed = re.subn(r"(def \w+_time) = 10;", rf"\1 = {bound};", (SPECS / "fischer.irv").read_text())
    if changed != 2:
        sys.exit("fischer.irv no longer has its two bounds")
    # irv keeps part of its time for the other obligations, so only the cut-off may stop it.
    return bench.prove(spec, "--claim", "Fischer", f"-DN={size}", "--timeout", str(2 * bench.cutoff))


def tchecker(bench: Bench, reach: Path, generator: Path, size: int, bound: int) -> Cost | None:
    model = subprocess.run(["bash", generator, str(size), str(bound)], capture_output=True, text=True, check=True)
    (bench.folder / "fischer.tck").write_text(model.stdout)
    output, cost = bench.timed(reach, "-a", "covreach", "-l", "cs1,cs2", "fischer.tck")
    if "REACHABLE true" in output:
        sys.exit(f"TChecker finds fault with the lock at N = {size}:\n{output}")
    return cost if "REACHABLE false" in output else None


def locks(bench: Bench, reach: Path | None, generator: Path | None) -> None:
    print("| Fischer's lock: N | Bounds | irv | TChecker | irv over TChecker |\n|---|---|---|---|---|")
    # TChecker is not run again at a size beyond one that it could not finish.
    beyond = sys.maxsize
    for size, bound in LOCKS:
        ours = irv(bench, size, bound)
        theirs = None
        column = "not run"
        if reach and generator and size <= beyond:
            theirs = tchecker(bench, reach, generator, size, bound)
            column = shown(theirs)
            beyond = beyond if theirs else size - 1
        ratio = f"{ours.seconds / theirs.seconds:.3f}" if ours and theirs else ""
        print(f"| {size} | {bound:,} | {shown(ours)} | {column} | {ratio} |", flush=True)


def specs(bench: Bench) -> None:
    print("\n| Spec | Proved | Refuted or vacuous | irv |\n|---|---|---|---|")
    # A spec that is content with `unknown` has no time to speak of.
    for path in sorted(path for path in SPECS.glob("*.irv") if " not-" not in path.read_text()):
        verdicts, cost = bench.verdicts(path.read_text(), "--timeout", str(bench.cutoff))
        false = verdicts.count("refuted") + verdicts.count("vacuous")
        print(f"| `{path.name}` | {verdicts.count('proved')} | {false} | {shown(cost)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--irv", type=Path, default=ROOT / "target/release/irv", help="the binary to time")
    parser.add_argument("--cutoff", type=float, default=60, help="the seconds allowed for one run")
    parser.add_argument("--tchecker", type=Path, metavar="FOLDER",
                        help="TChecker's sources, with `tck-reach` built somewhere under them")
    arguments = parser.parse_args()
    if not arguments.irv.is_file():
        parser.error(f"not found: {arguments.irv}")
    reach = generator = None
    if arguments.tchecker:
        sources = arguments.tchecker.resolve()
        reach = next((path for path in sorted(sources.rglob("tck-reach")) if path.is_file()), None)
        generator = sources / "examples/fischer.sh"
        if not reach or not generator.is_file():
            parser.error(f"{sources} must hold examples/fischer.sh and a built tck-reach")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.irv.resolve(), arguments.cutoff, Path(folder))
        locks(bench, reach, generator)
        specs(bench)


if __name__ == "__main__":
    main()
