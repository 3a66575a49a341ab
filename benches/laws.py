"""Random laws over boolean signals on finite discrete intervals, written for irv and for MONA."""

import random

STATES = [("a", "t in A"), ("b", "t in B"), ("!a", "t notin A"), ("c", "t in C"),
          ("a && b", "t in A & t in B"), ("b || !c", "t in B | t notin C")]


def term(chance: random.Random, depth: int, lo: str, hi: str) -> tuple[str, str]:
    """One random term in both notations. MONA's is about the interval [lo, hi)."""
    if depth == 0:
        state, at_t = chance.choice(STATES)
        within = f"{lo} <= t & t < {hi}"
        return chance.choice([(f"always({state})", f"(all1 t: ({within}) => ({at_t}))"),
                              (f"sometime({state})", f"(ex1 t: {within} & ({at_t}))")])
    operator = chance.choice([";", ";", "&&", "||", "!"])
    if operator == ";":
        cut = f"m{depth}"
        (g, first), (h, second) = term(chance, depth - 1, lo, cut), term(chance, depth - 1, cut, hi)
        return f"({g} ; {h})", f"(ex1 {cut}: {lo} <= {cut} & {cut} <= {hi} & {first} & {second})"
    g, first = term(chance, depth - 1, lo, hi)
    if operator == "!":
        return f"(!{g})", f"(~{first})"
    h, second = term(chance, depth - 1, lo, hi)
    return f"({g} {operator} {h})", f"({first} {operator[0]} {second})"


def generate(count: int, seed: int = 0) -> tuple[str, list[str]]:
    """One irv spec with all the laws, and one MONA program for each."""
    chance = random.Random(seed)
    spec, programs = "time discrete;\n", []
    for number in range(count):
        (g, premise), (h, conclusion) = (term(chance, 3, "lo", "hi") for _ in range(2))
        spec += f"law l{number}(a, b, c: bool) {{ finite && {g} ==> {h} }}\n"
        programs.append(f"ws1s; var2 A, B, C; var1 lo, hi; (lo <= hi & {premise}) => {conclusion};\n")
    return spec, programs
