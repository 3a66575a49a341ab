"""Runs a tool under a cut-off, and measures it."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any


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

    def report(self, text: str, *options: str) -> tuple[list[dict[str, Any]], Cost | None]:
        """The claims of irv's report on a spec."""
        (self.folder / "spec.irv").write_text(text)
        output, cost = self.timed(self.irv, "prove", "spec.irv", "--format", "json", *options)
        return json.loads(output)["files"][0]["claims"] if output else [], cost

    def verdicts(self, text: str, *options: str) -> tuple[list[str], Cost | None]:
        claims, cost = self.report(text, *options)
        verdicts = [claim["verdict"] for claim in claims]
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
