#!/usr/bin/env python3
"""Times irv beside Spin, MONA and plain Spacer, and prints a Markdown table. Needs spin, gcc, mona and z3."""

import argparse
import shutil
import sys
import tempfile
from pathlib import Path

import beem
import every_n
import horn
import laws
import objects
import plot
from harness import Bench, Cost, shown

ROOT = Path(__file__).resolve().parent.parent
HEADER = "| Work | irv | irv's memory | Peer | Peer's time | irv over peer |\n|---|---|---|---|---|---|"
SPIN_DEPTH = 20_000_000
SIZES = {"filter": [2, 3, 4, 5, 6, 7, 8, 9, 10, 11], "teaching_concurrency": [4, 6, 8, 9, 12, 16, 24, 32, 40, 48]}
# A spec, its size if it has one, a piece of it, and what replaces that to make a fault.
FAULTS = [("peterson", None, "turn := 1 - i", "turn := i"),
          *(("filter", n, "level[j] < level[i]", "level[j] <= level[i]") for n in (3, 4, 5)),
          *(("teaching_concurrency", n, "x[i] := 1; y[i] := x[(i + N - 1) % N]", "y[i] := x[(i + N - 1) % N]; x[i] := 1")
            for n in (8, 16)),
          ("bakery", None, "await !choosing[1 - i];", ""),
          ("ticket", None, "atomic { mine := next; next := next + 1 }", "mine := next; next := next + 1"),
          ("seqlock", None, "start % 2 == 0", "true"),
          ("ring_buffer", None, "tail - head < 2", "tail - head < 3")]


class Comparison(Bench):
    """The rows of the main table."""

    def spin(self, name: str, n: int, defines: str = "") -> tuple[Cost | None, Cost | None]:
        """What it takes to generate and compile the verifier, and then to search."""
        shutil.copy(ROOT / f"benches/peers/{name}.pml", self.folder / "model.pml")
        script = f"spin -DN={n} {defines} -a model.pml && gcc -O2 -DSAFETY -DMEMLIM=8000 -o pan pan.c"
        _, compiling = self.timed("sh", "-c", script)
        output, cost = self.timed("./pan", "-E", f"-m{SPIN_DEPTH if n > 3 else 200_000}")
        cut_short = "Search not completed" in output or "depth too small" in output
        return compiling, cost if "errors: 0" in output and not cut_short else None

    def spacer(self, name: str) -> Cost | None:
        (self.folder / "horn.smt2").write_text(horn.script(name))
        output, cost = self.timed("z3", "fp.engine=spacer", "horn.smt2")
        if output.strip() not in ("sat", "unknown", ""):
            sys.exit(f"Spacer finds fault with {name}: {output}")
        return cost if output.strip() == "sat" else None

    def random_laws(self, count: int) -> tuple[Cost | None, Cost | None]:
        text, programs = laws.generate(count)
        verdicts, ours = self.verdicts(text)
        theirs = Cost(0, 0)
        for number, program in enumerate(programs):
            (self.folder / "law.mona").write_text(program)
            output, cost = self.timed("mona", "-q", "law.mona")
            if cost is None:
                return ours, None
            theirs.seconds += cost.seconds
            if ours and ("Formula is valid" in output) != (verdicts[number] == "proved"):
                sys.exit(f"irv and MONA disagree on: {program}")
        return ours, theirs

    def row(self, work: str, ours: Cost | None, peer: str = "", theirs: Cost | None = None) -> None:
        memory = f"{ours.mebibytes} MiB" if ours else ""
        ratio = f"{ours.seconds / (theirs.seconds if theirs else self.cutoff):.3f}" if ours and peer else ""
        print(f"| {work} | {shown(ours)} | {memory} | {peer} | {peer and shown(theirs)} | {ratio} |", flush=True)

    def spin_row(self, work: str, ours: Cost | None, name: str, n: int, defines: str = "") -> Cost | None:
        compiling, search = self.spin(name, n, defines)
        whole = Cost(compiling.seconds + search.seconds, search.mebibytes) if compiling and search else None
        self.row(work, ours, f"Spin, of which {shown(search)} is search" if whole else "Spin", whole)
        return whole

    def object_row(self, name: str, threads: int, calls: int, ours: Cost | None) -> None:
        work = f"{name}, {threads} threads of {calls} calls"
        if (ROOT / f"benches/peers/{name}.pml").exists():
            self.spin_row(work, ours, name, threads, f"-DCALLS={calls}")
        else:
            self.row(work, ours)

    def scale(self, name: str, sizes: list[int]) -> plot.Panel:
        """A tool that gives no answer at one size is not tried at the next."""
        curves: plot.Curves = {"irv": {}, "Spin": {}}
        for tried, n in enumerate(sizes):
            ours = self.prove(spec(name), f"-DN={n}") if len(curves["irv"]) == tried else None
            theirs = None
            if len(curves["Spin"]) == tried:
                theirs = self.spin_row(f"{name}, N={n}", ours, name, n)
            else:
                self.row(f"{name}, N={n}", ours)
            for curve, cost in zip(curves.values(), (ours, theirs)):
                if cost:
                    curve[n] = cost.seconds
            if not (ours or theirs):
                break
        return name, sizes, curves

    def table(self) -> list[plot.Panel]:
        print(HEADER)
        self.spin_row("peterson", self.prove(spec("peterson")), "peterson", 2)
        panels = [self.scale(name, sizes) for name, sizes in SIZES.items()]
        objects.scale(self, self.object_row)
        every_n.table(self, self.row)
        for name in horn.MODELS:
            self.row(name, self.prove(spec(name)), "Spacer", self.spacer(name))
        ours, theirs = self.random_laws(200)
        self.row("200 random laws", ours, "MONA", theirs)
        for name, n, right, wrong in FAULTS:
            cost = self.refute(spec(name).replace(right, wrong), *([f"-DN={n}"] if n else []))
            self.row(f"faulty {name}" + (f", N={n}" if n else ""), cost)
        for name, n in [("filter", 7), ("teaching_concurrency", 16)]:
            two, one = (self.prove(spec(name), f"-DN={n}", f"-j{jobs}") for jobs in (2, 1))
            self.row(f"{name}, N={n}, two jobs", two, "irv, one job", one)
        for count in (3_000, 30_000):
            body = "x := x + 1; " * count + f"assert x == {count}"
            self.row(f"{count:,} statements", self.prove(f"system S {{ var x: nat = 0; process p {{ {body} }} }}"))
        return panels


def spec(name: str) -> str:
    return (ROOT / f"specs/plain/{name}.irv").read_text()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--irv", type=Path, default=ROOT / "target/release/irv", help="the binary to time")
    parser.add_argument("--cutoff", type=float, default=60, help="the seconds allowed for one run")
    parser.add_argument("--plot", type=Path, help="write time against N to this SVG file")
    parser.add_argument("--beem", type=Path, metavar="FOLDER", help="also time BEEM, whose models are in this folder")
    parser.add_argument("--only-beem", action="store_true", help="leave out the main table")
    parser.add_argument("--count", nargs="*", metavar="MODEL",
                        help="time nothing, but compare the numbers of states of these BEEM models, or of all")
    parser.add_argument("--every-n", action="store_true", help="time only the claims for every N")
    parser.add_argument("--objects", nargs="+", type=objects.size, metavar="SPEC:THREADS:CALLS",
                        help="time only these objects, such as treiber:3:2")
    arguments = parser.parse_args()
    if (arguments.only_beem or arguments.count is not None) and not arguments.beem:
        parser.error("that needs --beem")
    missing = [str(tool) for tool in (arguments.irv, "spin", "gcc", "mona", "z3") if not shutil.which(tool)]
    if missing:
        parser.error(f"not found: {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Comparison(arguments.irv.resolve(), arguments.cutoff, Path(folder))
        if arguments.count is not None:
            sys.exit(not beem.check(bench, arguments.beem, arguments.count))
        if arguments.every_n:
            print(HEADER)
            every_n.table(bench, bench.row)
            return
        if arguments.objects:
            print(HEADER)
            for name, threads, calls in arguments.objects:
                bench.object_row(name, threads, calls, objects.cost(bench, name, threads, calls))
            return
        panels = [] if arguments.only_beem else bench.table()
        if arguments.beem:
            beem.table(bench, arguments.beem)
    if arguments.plot and panels:
        arguments.plot.write_text(plot.svg(panels))


if __name__ == "__main__":
    main()
