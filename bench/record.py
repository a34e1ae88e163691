"""Raw results as JSON files, each with the program and the processor that produced it."""

import json
import os
import subprocess
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

RESULTS = Path(__file__).resolve().parent / "results"


def processor() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else os.uname().machine


def store(path: Path, program: Path, results: dict[str, Any]) -> None:
    """One line for each result, so that a new measurement gives a readable diff."""
    version = subprocess.check_output([program, "--version"], text=True).splitlines()[0]
    lines = [f"  {json.dumps(name)}: {json.dumps(result)}" for name, result in results.items()]
    origin = f' "program": {json.dumps(version)},\n "processor": {json.dumps(processor())},\n'
    path.write_text("{\n" + origin + ' "results": {\n' + ",\n".join(lines) + "\n }\n}\n")


def load(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text())["results"])


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (headers, *rows)]
    return "\n".join([lines[0], "|---" * len(headers) + "|", *lines[1:]])
