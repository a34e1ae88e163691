#!/usr/bin/env python3
"""The time that each output adds, relative to the ten-step run itself.

Both come from the timing table of one run, where the run itself is the initial conditions and the
steps. Particles are 1 Mpc/h apart, so that they cluster strongly. Settings add other outputs or
change the run: for example output.bispectrum=true box.size=32."""

import argparse
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import record

ROOT = Path(__file__).resolve().parent.parent
RUN_ITSELF = {
    "initial conditions",
    "drift",
    "sheet resampling",
    "sort",
    "deposit",
    "Poisson solve",
    "gather and kick",
}
# The runs behind the table in docs/performance.md.
CASES = {
    "base": ["output.multipoles=true", "output.bispectrum=true"],
    "clustered": [
        *("box.size=8", "ic.spectrum=eisenstein-hu"),
        *("output.bispectrum=true", "bispectrum.triangles=all"),
    ],
    "light cone": ["output.lightcone=true", "box.size=2000", "lightcone.z_max=0.47"],
}


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(program: Path, settings: list[str]) -> dict[str, Any]:
    """The stages are in wall time; the CPU time shows whether the run had its cores to itself."""
    with TemporaryDirectory() as folder:
        words = [str(ROOT / "configs" / "halos.ini"), "time.steps=10", f"output.directory={folder}"]
        wall, cpu = time.monotonic(), cpu_seconds()
        done = subprocess.run(
            [program, "run", *words, *settings], capture_output=True, text=True, check=False
        )
        wall, cpu = time.monotonic() - wall, cpu_seconds() - cpu
    if done.returncode != 0:
        sys.exit(done.stderr)
    rows = re.findall(r"^(\S.*?) +([\d.]+) +[\d.]+%$", done.stderr, re.MULTILINE)
    return {
        "settings": settings,
        "wall_seconds": round(wall, 3),
        "cpu_seconds": round(cpu, 3),
        "stages": {name: float(seconds) for name, seconds in rows if name != "total"},
    }


def run_itself(stages: dict[str, float]) -> float:
    return sum(seconds for name, seconds in stages.items() if name in RUN_ITSELF)


def show(title: str, stages: dict[str, float]) -> None:
    itself = run_itself(stages)
    print(f"{title:<16} {'seconds':>9} {'ratio':>7}\n{'the run itself':<16} {itself:9.3f} {1:7.3f}")
    for name, seconds in stages.items():
        if name not in RUN_ITSELF:
            print(f"{name:<16} {seconds:9.3f} {seconds / itself:7.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="*", metavar="section.key=value")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "bullfrog")
    parser.add_argument(
        "--store", type=Path, metavar="FILE", help="time the manual's three runs, and save them"
    )
    options = parser.parse_args()
    program, results = options.program.resolve(), {}
    for name, settings in CASES.items() if options.store else [("", [])]:
        results[name] = measure(program, [*settings, *options.settings])
        show(name, results[name]["stages"])
    if options.store:
        record.store(options.store, program, results)


if __name__ == "__main__":
    main()
