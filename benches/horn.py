"""The algorithms with unbounded data as one Horn predicate each, for plain Spacer.

These models interleave, read each guard in one instant and check an assertion, so they have far fewer behaviours than
irv's. A process is a loop of steps. A step is a guard and its assignments; assigning `pc0` or `pc1` is a jump.
"""

Step = tuple[str, dict[str, str]]

BOTH_INSIDE = "(and (= pc0 {0}) (= pc1 {0}))"


def ticket(i: int) -> list[Step]:
    return [("true", {f"mine{i}": "next", "next": "(+ next 1)"}),
            (f"(= serving mine{i})", {}),
            ("true", {f"mine{i}": "(+ serving 1)"}),
            ("true", {"serving": f"mine{i}"})]


def bakery(i: int) -> list[Step]:
    mine, other = f"number{i}", f"number{1 - i}"
    return [("true", {f"choosing{i}": "1"}),
            ("true", {f"seen{i}": other}),
            ("true", {mine: f"(+ seen{i} 1)"}),
            ("true", {f"choosing{i}": "0"}),
            (f"(= choosing{1 - i} 0)", {}),
            (f"(or (= {other} 0) ({'<' if i else '<='} {mine} {other}))", {}),
            ("true", {mine: "0"})]


SEQLOCK: list[list[Step]] = [
    [("true", {cell: f"(+ {cell} 1)"}) for cell in ["version", "x", "y", "version"]],
    [("(= (mod version 2) 0)", {"start": "version"}),
     ("true", {"seenx": "x"}),
     ("true", {"seeny": "y"}),
     ("true", {"pc1": "(ite (= version start) 4 0)"}),
     ("true", {})]]

RING: list[list[Step]] = [
    [("(< (- tail head) 2)", {}),
     ("true", {f"slot{k}": f"(ite (= (mod tail 2) {k}) tail slot{k})" for k in (0, 1)}),
     ("true", {"tail": "(+ tail 1)"})],
    [("(< head tail)", {}),
     ("true", {"seen": "(ite (= (mod head 2) 0) slot0 slot1)"}),
     ("true", {"head": "(+ seen 1)"})]]

MODELS: dict[str, tuple[list[list[Step]], str]] = {
    "bakery": ([bakery(0), bakery(1)], BOTH_INSIDE.format(6)),
    "ticket": ([ticket(0), ticket(1)], BOTH_INSIDE.format(2)),
    "seqlock": (SEQLOCK, "(and (= pc1 4) (distinct seenx seeny))"),
    "ring_buffer": (RING, "(and (= pc1 2) (distinct seen head))")}


def script(name: str) -> str:
    """SMT-LIB that is `sat` if the algorithm is correct."""
    processes, fault = MODELS[name]
    steps = [(f"(= pc{i} {at}) {guard}", {f"pc{i}": str((at + 1) % len(process)), **writes})
             for i, process in enumerate(processes) for at, (guard, writes) in enumerate(process)]
    cells = sorted({cell for _, writes in steps for cell in writes})
    bound = " ".join(f"({cell} Int)" for cell in cells)

    def reached(writes: dict[str, str]) -> str:
        return f"(reached {' '.join(writes.get(cell, cell) for cell in cells)})"

    clauses = [(guard, reached(writes)) for guard, writes in steps] + [(fault, "false")]
    rules = [f"(assert (forall ({bound}) (=> (and {reached({})} {body}) {head})))" for body, head in clauses]
    return "\n".join(["(set-logic HORN)",
                      f"(declare-fun reached ({' '.join('Int' for _ in cells)}) Bool)",
                      f"(assert {reached(dict.fromkeys(cells, '0'))})",
                      *rules,
                      "(check-sat)"])
