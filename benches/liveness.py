#!/usr/bin/env python3
"""Times two proofs of progress beside Spin's `./pan -a -f`, up to the largest size that Spin finishes in a minute."""

import argparse
import itertools
import re
import shutil
import sys
import tempfile
from pathlib import Path

from harness import Bench, Cost, shown

ROOT = Path(__file__).resolve().parent.parent
# Spin clears a stack of this depth before it starts, so it gets the deeper one only where it may need it.
DEPTH = 1_000_000
FURTHER_DEPTH = 20_000_000

FILTER = """
const N = 3;
type Id = 0..N-1;
system Filter {
  var level: array Id of 0..N-1 = 0;
  var victim: array 1..N-1 of Id = 0;
  fair process p(i in Id) {
    do true ->
      idle;
      trying: for l in 1..N-1 do
        level[i] := l;
        victim[l] := i;
        await victim[l] != i || forall j in Id :: j == i || level[j] < l
      od;
      critical: level[i] := 0
    od
  }
}
property served of Filter { leadsto(p(0)@trying, p(0)@critical) }
"""

# Spin interleaves. Steps at one instant are more runs to a property that sees every cell.
RING = """
concurrency interleaved;
const N = 3;
system Ring {
  var c: array 0..N-1 of 0..N-1;
  def tokens = (c[0] == c[N - 1] ? 1 : 0) + (count i in 1..N-1 :: c[i] != c[i - 1]);
  fair process bottom { do true -> atomic { await c[0] == c[N - 1]; c[0] := (c[0] + 1) % N } od }
  fair process other(i in 1..N-1) { do true -> atomic { await c[i] != c[i - 1]; c[i] := c[i - 1] } od }
}
property stabilises of Ring { settles(tokens == 1) }
"""

# Each with its peer, and the two largest sizes that Spin finishes on the machine of docs/performance.md.
MODELS = [("Filter lock, no starvation", FILTER, "filter_served.pml", range(3, 5)),
          ("Token ring stabilises", RING, "token_ring.pml", range(6, 8))]


def spin(bench: Bench, peer: str, size: int, depth: int) -> tuple[Cost, Cost] | None:
    """The costs of compiling and of searching, if the search is complete."""
    tokens = " + ".join([f"(c[0] == c[{size - 1}])"] + [f"(c[{i}] != c[{i - 1}])" for i in range(1, size)])
    model = (ROOT / "benches/peers" / peer).read_text()
    (bench.folder / "model.pml").write_text(f"#define N {size}\n#define TOKENS {tokens}\n{model}")
    _, compiling = bench.timed("sh", "-c", "spin -a model.pml && gcc -O2 -DNFAIR=5 -DMEMLIM=8000 -o pan pan.c")
    output, search = bench.timed("./pan", "-a", "-f", "-n", f"-m{depth}")
    if re.search(r"errors: [1-9]", output):
        sys.exit(f"Spin finds fault with {peer} at N = {size}:\n{output}")
    if compiling and search and "errors: 0" in output and not re.search("too small|not completed", output):
        return compiling, search
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--irv", type=Path, default=ROOT / "target/release/irv", help="the binary to time")
    parser.add_argument("--cutoff", type=float, default=60, help="the seconds allowed for one run")
    parser.add_argument("--further", action="store_true", help="go on to larger sizes until Spin gives no answer")
    arguments = parser.parse_args()
    missing = [str(tool) for tool in (arguments.irv, "spin", "gcc") if not shutil.which(tool)]
    if missing:
        parser.error(f"not found: {', '.join(missing)}")
    print("| Claim | N | irv | Spin compiles | and searches | irv over Spin |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(arguments.irv.resolve(), arguments.cutoff, Path(folder))
        for name, spec, peer, sizes in MODELS:
            for size in itertools.count(sizes.start) if arguments.further else sizes:
                theirs = spin(bench, peer, size, DEPTH if size in sizes else FURTHER_DEPTH)
                if not theirs:
                    break
                ours = bench.prove(spec, "-D", f"N={size}", "--timeout", str(arguments.cutoff))
                ratio = f"{ours.seconds / sum(cost.seconds for cost in theirs):.2f}" if ours else "?"
                print(f"| {name} | {size} | {shown(ours)} | {shown(theirs[0])} | {shown(theirs[1])} | {ratio} |", flush=True)


if __name__ == "__main__":
    main()
