"""The CSV files, and the report that lists each measured value beside the published one."""

import csv
import json
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path

from lab import Lab, write_atomically


@dataclass(frozen=True)
class Finding:
    quantity: str
    ours: str
    published: str = "–"


def percent(fraction: float) -> str:
    digits = 3 if abs(fraction) < 1e-3 else 2
    return f"{100 * fraction:+.{digits}f}%".replace("-", "−")


def write_csv(path: Path, names: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(names.split())
        for row in rows:
            writer.writerow([f"{cell:.8g}" if isinstance(cell, float) else cell for cell in row])


def record(lab: Lab, experiment: str, findings: Sequence[Finding]) -> None:
    rows = [astuple(finding) for finding in findings]
    write_atomically(lab.folder / "runs" / f"{experiment}.json", json.dumps(rows))


def write_report(lab: Lab, titles: dict[str, str]) -> Path:
    """Covers every experiment that has ended in this folder, in this call or an earlier one."""
    setup = lab.setup
    lines = [
        "# Steps against accuracy",
        "",
        f"{setup.particles}³ particles in a box of {setup.box:.5g} Mpc/h, a force mesh of "
        f"{setup.keys['force.mesh']}³, z = {setup.redshift:g}, k_Ny = {setup.nyquist:.3f} h/Mpc. "
        f"Config `{' '.join([Path(setup.config).name, *setup.settings])}`, build {setup.build}.",
        "",
        "Published values are from Rampf, List & Hahn (arXiv:2409.19049): 384³ particles in "
        "2000 Mpc/h, z = 0, k_Ny = 0.603 h/Mpc. They apply only at that particle spacing and "
        "cosmology. nBF is n BullFrog steps; PF is PowerFrog, FPM FastPM and LF leapfrog. "
        "k is in h/Mpc.",
    ]
    everything = []
    for experiment, title in titles.items():
        path = lab.folder / "runs" / f"{experiment}.json"
        if path.exists():
            rows = json.loads(path.read_text())
            everything += [(experiment, *row) for row in rows]
            lines += ["", f"## {title}", "", "| | here | published |", "|---|---|---|"]
            lines += [f"| {' | '.join(row)} |" for row in rows]
            for figure in sorted(lab.folder.glob(f"{experiment}*.png")):
                lines += ["", f"![{title}]({figure.name})"]
    write_csv(lab.folder / "report.csv", "experiment quantity here published", everything)
    write_atomically(lab.folder / "report.md", "\n".join(lines) + "\n")
    return lab.folder / "report.md"
