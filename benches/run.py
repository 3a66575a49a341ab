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
import time
from pathlib import Path

import horn
import laws
import plot

ROOT = Path(__file__).resolve().parent.parent
SIZES = {"filter": [2, 3, 4, 5, 6, 7, 8, 9, 10], "teaching_concurrency": [4, 6, 8, 9, 12, 16, 24, 32, 40, 48]}
# A size, a piece of the spec, and what replaces it to make a fault.
FAULTS = {"filter": (4, "level[j] < level[i]", "level[j] <= level[i]"),
          "teaching_concurrency": (16, "x[i] := 1; y[i] := x[(i + N - 1) % N]",
                                   "y[i] := x[(i + N - 1) % N]; x[i] := 1")}


def shown(seconds):
    return f"{seconds:.2f} s" if seconds else "no answer"


class Bench:
    """Each measurement gives seconds, or None if the tool gave no complete answer within the cut-off."""

    def __init__(self, irv, cutoff, folder):
        self.irv, self.cutoff, self.folder = irv, cutoff, folder

    def timed(self, *command):
        start = time.perf_counter()
        with subprocess.Popen(command, cwd=self.folder, text=True, start_new_session=True,
                              stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
            try:
                return child.communicate(timeout=self.cutoff)[0], time.perf_counter() - start
            except subprocess.TimeoutExpired:
                return "", None
            finally:
                if child.poll() is None:
                    os.killpg(child.pid, signal.SIGKILL)

    def verdicts(self, spec, *options):
        output, seconds = self.timed(self.irv, "prove", spec, "--format", "json", *options)
        verdicts = [claim["verdict"] for claim in json.loads(output)["files"][0]["claims"]] if output else []
        return verdicts, seconds if verdicts and "unknown" not in verdicts else None

    def prove(self, name, *options):
        verdicts, seconds = self.verdicts(ROOT / f"specs/algorithms/{name}.irv", *options)
        if set(verdicts) - {"proved", "unknown"}:
            sys.exit(f"irv finds fault with {name}")
        return seconds

    def refute(self, name, n, right, wrong):
        spec = (ROOT / f"specs/algorithms/{name}.irv").read_text()
        (self.folder / "faulty.irv").write_text(spec.replace(right, wrong))
        verdicts, seconds = self.verdicts("faulty.irv", "-D", f"N={n}")
        if seconds and "refuted" not in verdicts:
            sys.exit(f"irv finds no fault in the faulty {name}")
        return seconds

    def spin(self, name, n):
        shutil.copy(ROOT / f"benches/peers/{name}.pml", self.folder / "model.pml")
        output, seconds = self.timed(
            "sh", "-c", f"spin -DN={n} -a model.pml && gcc -O2 -DSAFETY -o pan pan.c && ./pan -E -m200000")
        cut_short = "Search not completed" in output or "depth too small" in output
        return seconds if "errors: 0" in output and not cut_short else None

    def spacer(self, name):
        (self.folder / "horn.smt2").write_text(horn.script(name))
        output, seconds = self.timed("z3", "fp.engine=spacer", "horn.smt2")
        if output.strip() not in ("sat", "unknown", ""):
            sys.exit(f"Spacer finds fault with {name}: {output}")
        return seconds if output.strip() == "sat" else None

    def random_laws(self, count):
        spec, programs = laws.generate(count)
        (self.folder / "laws.irv").write_text(spec)
        verdicts, ours = self.verdicts("laws.irv")
        theirs = 0
        for number, program in enumerate(programs):
            (self.folder / "law.mona").write_text(program)
            output, seconds = self.timed("mona", "-q", "law.mona")
            if seconds is None:
                return ours, None
            theirs += seconds
            if ours and ("Formula is valid" in output) != (verdicts[number] == "proved"):
                sys.exit(f"irv and MONA disagree on: {program}")
        return ours, theirs

    def row(self, work, peer, ours, theirs):
        ratio = f"{ours / theirs:.3f}" if ours and theirs else ""
        print(f"| {work} | {shown(ours)} | {peer} | {shown(theirs)} | {ratio} |", flush=True)

    def scale(self, name, sizes):
        """A tool that gives no answer at one size is not tried at the next."""
        curves = {"irv": {}, "Spin": {}}
        ours = theirs = True
        for n in sizes:
            ours, theirs = ours and self.prove(name, "-D", f"N={n}"), theirs and self.spin(name, n)
            self.row(f"{name}, N={n}", "Spin", ours, theirs)
            for curve, seconds in zip(curves.values(), (ours, theirs)):
                if seconds:
                    curve[n] = seconds
            if not (ours or theirs):
                break
        return name, sizes, curves

    def table(self):
        print("| Work | irv | Peer | Peer's time | irv over peer |\n|---|---|---|---|---|")
        self.row("peterson", "Spin", self.prove("peterson"), self.spin("peterson", 2))
        panels = [self.scale(name, sizes) for name, sizes in SIZES.items()]
        for name, (n, *edit) in FAULTS.items():
            print(f"| faulty {name}, N={n} | {shown(self.refute(name, n, *edit))} | | | |", flush=True)
        for name in horn.MODELS:
            self.row(name, "Spacer", self.prove(name), self.spacer(name))
        self.row("200 random laws", "MONA", *self.random_laws(200))
        for name, n in [("filter", 6), ("teaching_concurrency", 16)]:
            two, one = (self.prove(name, f"-DN={n}", f"-j{jobs}") for jobs in (2, 1))
            self.row(f"{name}, N={n}, two jobs", "irv, one job", two, one)
        return panels


def main():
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
