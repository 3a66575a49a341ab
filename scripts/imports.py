#!/usr/bin/env python3
"""Checks the imports under src/ against docs/architecture.md. With --print, shows them by folder.

A name counts as imported from the file that defines it, whatever re-exports it on the way. Unit tests do not count.
"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SRC = ROOT / "src"
Module = tuple[str, ...]
USE = re.compile(r"^\s*(pub(?:\(\w+\))? )?use ([^;]+);", re.M)


def code(path: Path) -> str:
    text = re.split(r"#\[cfg\(test\)\]\n(?:mod \w+ \{|impl)", path.read_text())[0]
    return re.sub(r'r#".*?"#|//[^\n]*', "", text, flags=re.S)


def module(path: Path) -> Module:
    return tuple(part for part in path.relative_to(SRC).with_suffix("").parts if part not in ("mod", "lib"))


CODE = {module(path): code(path) for path in sorted(SRC.rglob("*.rs"))
        if not {"tests", "testing"} & set(module(path)) and path != SRC / "main.rs"}


def paths(tree: str) -> Iterator[tuple[Module, str]]:
    """Each path of a `use` tree, with the name that it binds."""
    stack: list[Module] = [()]
    for item, mark in re.findall(r"([^{},]*)([{},]|$)", tree):
        text, _, alias = item.strip().partition(" as ")
        path = stack[-1] + tuple(part for part in text.split("::") if part and (part != "self" or not stack[-1]))
        if mark == "{":
            stack.append(path)
        elif text:
            yield path, alias or path[-1]
        if mark == "}":
            stack.pop()


def home(start: Module, path: Module) -> Module | None:
    """The file that defines what a path names, if it is this crate's."""
    here = start
    for at, name in enumerate(path):
        if name in ("crate", "super", "self"):
            here = {"crate": (), "super": here[:-1], "self": here}[name]
        elif here + (name,) in CODE:
            here += (name,)
        elif at == 0:
            return None
        else:
            exported = (full for _, tree in USE.findall(CODE[here]) for full, bound in paths(tree) if bound == name)
            return next((home(here, full) for full in exported), here)
    return here


def imports(file: Module) -> set[Module]:
    named = [path for _, tree in USE.findall(CODE[file]) for path, _ in paths(tree)]
    named += [tuple(path.split("::")) for path in re.findall(r"\b(?:crate|super)(?:::\w+)+", USE.sub("", CODE[file]))]
    return {found for path in named if (found := home(file, path)) is not None and found != file}


def by_folder(graph: dict[Module, set[Module]]) -> str:
    """Each folder after those that it imports. An import that follows from the others is left out."""
    folders: dict[str, set[str]] = {}
    for file, used in graph.items():
        if file:
            folders.setdefault(file[0], set()).update(other[0] for other in used if other and other[0] != file[0])
    below: dict[str, set[str]] = {}
    lines = []
    for name in graphlib.TopologicalSorter({name: sorted(folders[name]) for name in sorted(folders)}).static_order():
        indirect = {far for near in folders[name] for far in below[near]}
        below[name] = folders[name] | indirect
        lines.append(f"{name:10} ← {', '.join(sorted(folders[name] - indirect))}".rstrip(" ←"))
    return "\n".join(lines)


def faults(graph: dict[Module, set[Module]]) -> Iterator[str]:
    for file, used in graph.items():
        for other in used:
            if file[:1] == other[:1] == ("engine",) and len(file) > 1 and file[1:2] != other[1:2]:
                yield f"{'/'.join(file)} imports another engine, {'/'.join(other)}"
    left = {file: set(used) for file, used in graph.items()}
    while True:
        try:
            graphlib.TopologicalSorter(left).prepare()
            break
        except graphlib.CycleError as error:
            cycle = error.args[1][::-1]
            yield "a cycle: " + " → ".join("/".join(file) for file in cycle)
            left[cycle[0]].remove(cycle[1])
    if by_folder(graph) not in (ROOT / "docs/architecture.md").read_text():
        yield "docs/architecture.md lacks the graph that scripts/imports.py --print gives"


def main() -> None:
    graph = {file: imports(file) for file in CODE}
    if sys.argv[1:] == ["--print"]:
        print(by_folder(graph))
    elif found := list(faults(graph)):
        sys.exit("\n".join(found))


if __name__ == "__main__":
    main()
