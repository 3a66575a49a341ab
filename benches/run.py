#!/usr/bin/env python3
"""Times irv beside Spin, MONA and plain Spacer, and prints a Markdown table. Needs spin, gcc, mona and z3."""

import argparse
import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path

import horn
import laws
import plot

ROOT = Path(__file__).resolve().parent.parent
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


@dataclass
class Cost:
    seconds: float
    mebibytes: int
    """Of the largest process."""


def shown(cost: Cost | None) -> str:
    return f"{cost.seconds:.2f} s" if cost else "no answer"


@dataclass
class Bench:
    """Each measurement gives a cost, or None if the tool gave no complete answer within the cut-off."""

    irv: Path
    cutoff: float
    folder: Path

    def timed(self, *command: str | Path) -> tuple[str, Cost | None]:
        with tempfile.TemporaryFile("w+") as output:
            start = time.perf_counter()
            child = subprocess.Popen(command, cwd=self.folder, start_new_session=True,
                                     stdout=output, stderr=subprocess.DEVNULL)
            killer = threading.Timer(self.cutoff, os.killpg, (child.pid, signal.SIGKILL))
            killer.start()
            _, child.returncode, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - start
            killer.cancel()
            output.seek(0)
            return (output.read(), Cost(seconds, usage.ru_maxrss // 1024)) if seconds < self.cutoff else ("", None)

    def verdicts(self, text: str, *options: str) -> tuple[list[str], Cost | None]:
        (self.folder / "spec.irv").write_text(text)
        output, cost = self.timed(self.irv, "prove", "spec.irv", "--format", "json", *options)
        verdicts = [claim["verdict"] for claim in json.loads(output)["files"][0]["claims"]] if output else []
        return verdicts, cost if verdicts and "unknown" not in verdicts else None

    def prove(self, text: str, *options: str) -> Cost | None:
        verdicts, cost = self.verdicts(text, *options)
        if set(verdicts) - {"proved", "unknown"}:
            sys.exit(f"irv finds fault with:\n{text}")
        return cost

    def refute(self, text: str, *options: str) -> Cost | None:
        verdicts, cost = self.verdicts(text, *options)
        if cost and "refuted" not in verdicts:
            sys.exit(f"irv finds no fault with:\n{text}")
        return cost

    def spin(self, name: str, n: int) -> Cost | None:
        shutil.copy(ROOT / f"benches/peers/{name}.pml", self.folder / "model.pml")
        output, cost = self.timed(
            "sh", "-c", f"spin -DN={n} -a model.pml && gcc -O2 -DSAFETY -o pan pan.c && ./pan -E -m200000")
        cut_short = "Search not completed" in output or "depth too small" in output
        return cost if "errors: 0" in output and not cut_short else None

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

    def scale(self, name: str, sizes: list[int]) -> plot.Panel:
        """A tool that gives no answer at one size is not tried at the next."""
        curves: plot.Curves = {"irv": {}, "Spin": {}}
        for tried, n in enumerate(sizes):
            ours = self.prove(spec(name), f"-DN={n}") if len(curves["irv"]) == tried else None
            theirs = self.spin(name, n) if len(curves["Spin"]) == tried else None
            self.row(f"{name}, N={n}", ours, "Spin", theirs)
            for curve, cost in zip(curves.values(), (ours, theirs)):
                if cost:
                    curve[n] = cost.seconds
            if not (ours or theirs):
                break
        return name, sizes, curves

    def table(self) -> list[plot.Panel]:
        print("| Work | irv | irv's memory | Peer | Peer's time | irv over peer |\n|---|---|---|---|---|---|")
        self.row("peterson", self.prove(spec("peterson")), "Spin", self.spin("peterson", 2))
        panels = [self.scale(name, sizes) for name, sizes in SIZES.items()]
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
    arguments = parser.parse_args()
    missing = [str(tool) for tool in (arguments.irv, "spin", "gcc", "mona", "z3") if not shutil.which(tool)]
    if missing:
        parser.error(f"not found: {', '.join(missing)}")
    with tempfile.TemporaryDirectory() as folder:
        panels = Bench(arguments.irv.resolve(), arguments.cutoff, Path(folder)).table()
    if arguments.plot:
        arguments.plot.write_text(plot.svg(panels))


if __name__ == "__main__":
    main()
