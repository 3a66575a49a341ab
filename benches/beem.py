"""irv beside Spin on BEEM (Pelánek, 2007), whose Promela form is tests/beem/all of github.com/utwente-fmt/spins."""

import json
import re
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import promela
from harness import Bench, Cost, shown

CORRECT = "peterson.4 mcs.3 lamport.5 szymanski.3 bakery.5 at.4 fischer.4 hanoi.2 telephony.3 rushhour.3".split()
FAULTY = ["lamport.6", "szymanski.4"]
DEPTH = 4_000_000
REDUCTIONS = "dead,unread,symmetry,stubborn,slice"


@dataclass
class SpinRun:
    compiling: Cost
    search: Cost
    states: int
    errors: int


def with_claim(model: str) -> str:
    """The model with irv's claim of mutual exclusion, if it has a critical section."""
    inside = " + ".join(f"({name}@CS)" for name, body in re.findall(r"proctype (\w+)\(\)(.*?)\n}", model, re.S)
                        if re.search(r"^CS:", body, re.M))
    return f"{model}\nnever {{ do :: assert({inside} <= 1) od }}\n" if inside else model


def spin(bench: Bench, model: str, generate: str = "", compile_with: str = "") -> SpinRun | None:
    (bench.folder / "model.pm").write_text(model)
    _, compiling = bench.timed(
        "sh", "-c", f"spin {generate} -a model.pm && gcc -O2 -DSAFETY -DMEMLIM=8000 {compile_with} -o pan pan.c")
    output, search = bench.timed("./pan", "-E", "-n", f"-m{DEPTH}")
    states = re.search(r"(\S+) states, stored", output)
    errors = re.search(r"errors: (\d+)", output)
    if not (compiling and search and states and errors):
        return None
    if errors[1] == "0" and re.search("too small|not completed", output):
        return None
    return SpinRun(compiling, search, int(float(states[1])), int(errors[1]))


def table(bench: Bench, folder: Path) -> None:
    """On a correct model Spin checks no property, which is in its favour."""
    print("\n| Model | Spin's states | irv | on one core | irv's memory | Spin compiles | and searches "
          "| Spin's memory | irv over Spin |\n|---|---|---|---|---|---|---|---|---|")
    ratios = []
    for name in CORRECT + FAULTY:
        model = (folder / f"{name}.pm").read_text()
        decide = bench.refute if name in FAULTY else bench.prove
        ours = decide(promela.system(model))
        alone = decide(promela.system(model), "-j1")
        theirs = spin(bench, with_claim(model) if name in FAULTY else model)
        if not theirs or bool(theirs.errors) != (name in FAULTY):
            sys.exit(f"Spin does not give the known verdict on {name}")
        ratio = (ours.seconds if ours else bench.cutoff) / (theirs.compiling.seconds + theirs.search.seconds)
        ratios += [ratio] if name in CORRECT else []
        print(f"| {name}{', faulty' if name in FAULTY else ''} | {theirs.states:,} | {shown(ours)} | {shown(alone)} "
              f"| {ours.mebibytes if ours else '?'} MiB | {shown(theirs.compiling)} | {shown(theirs.search)} "
              f"| {theirs.search.mebibytes} MiB | {ratio:.2f} |", flush=True)
    print(f"\nThe geometric mean of the ratios on correct models is {statistics.geometric_mean(ratios):.2f}.")


def check(bench: Bench, folder: Path, names: list[str]) -> bool:
    """Whether irv counts the same states as Spin, both with no reductions, on each model that both finish."""
    compared = 0
    agree = True
    for path in [folder / f"{name}.pm" for name in names] or sorted(folder.glob("*.pm")):
        model = path.read_text()
        try:
            spec = promela.system(model)
        except (ValueError, LookupError):
            continue
        # With no claim of its own to refute, and one that the types do not settle, irv lists all states.
        spec = re.sub(r"  invariant .*\n", "", spec).removesuffix("}") + "  var z: 0..1 = 0; invariant z == 0;\n}"
        report, _ = bench.report(spec, "--finder", "search", "--without", REDUCTIONS)
        ours = re.search(r"(\d+) states?", json.dumps(report)) if report and report[0]["verdict"] == "proved" else None
        theirs = spin(bench, model, "-o1 -o2 -o3", "-O0 -DNOREDUCE") if ours else None
        if ours and theirs:
            # irv has one state before its processes enter their loops. Spin has one before, and one within, a
            # process that starts the others.
            expected = theirs.states + 1 - (2 if re.search(r"^init\b", model, re.M) else 0)
            compared += 1
            agree &= int(ours[1]) == expected
            print(f"{path.stem:24} irv {int(ours[1]):9}  expected {expected:9}", flush=True)
    print(f"{compared} models compared")
    return agree and compared > 0
