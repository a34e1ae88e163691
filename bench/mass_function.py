#!/usr/bin/env python3
"""Halo counts of paired-and-fixed runs, relative to the FoF fit of Watson et al. (2013).

Prints a table and draws the full curves. Finished runs in the directory are not repeated.
A halo of n particles has n particle masses: nothing is corrected for discreteness."""

import argparse
import subprocess
import sys
from dataclasses import asdict, dataclass
from itertools import product
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import record
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
SPECTRUM = ROOT / "configs" / "camb_matterpower_z0.dat"  # the one that halos.ini names
THRESHOLDS = np.array([20.0, 50, 100, 200, 500, 1000, 2000])
FEWEST = 30  # halos that a ratio is shown for


@dataclass(frozen=True)
class Case:
    box: int
    particles: int
    mesh: int
    steps: int
    seeds: int = 1  # from ic.seed = 1 on

    def __str__(self) -> str:
        text = f"{self.box} Mpc/h, {self.particles}³, mesh {self.mesh}³, {self.steps} steps"
        return text if self.seeds == 1 else f"{text}, {self.seeds} seeds"


CASES = {
    "base": Case(128, 128, 256, 40),
    "large": Case(192, 192, 384, 40),
    "ten-steps": Case(128, 128, 256, 10),
    "coarse-mesh": Case(128, 128, 128, 40),
    "spacing-2": Case(256, 128, 256, 40),
    "spacing-4": Case(512, 128, 256, 10),
    "spacing-4-seeds": Case(512, 128, 256, 10, seeds=5),
}


def watson_above(masses: Array, density: float) -> Array:
    """Halos per (Mpc/h)^3 above each mass at z = 0, by equation 12 of arXiv:1212.0095."""
    table_k, table_power = np.loadtxt(SPECTRUM, unpack=True)
    log_k = np.linspace(np.log(table_k[0]), np.log(table_k[-1]), 4000)
    k = np.exp(log_k)
    variance = k**3 * np.exp(np.interp(log_k, np.log(table_k), np.log(table_power))) / 2 / np.pi**2
    grid = np.geomspace(masses.min(), 1e17, 1000)
    x = np.outer(np.cbrt(3 * grid / (4 * np.pi * density)), k)
    window = 3 * (np.sin(x) - x * np.cos(x)) / x**3
    sigma = np.sqrt(window**2 @ variance * (log_k[1] - log_k[0]))
    per_log_sigma = 0.282 * ((1.406 / sigma) ** 2.163 + 1) * np.exp(-1.210 / sigma**2)
    per_log_sigma *= density / grid
    pieces = (per_log_sigma[1:] + per_log_sigma[:-1]) / 2 * -np.diff(np.log(sigma))
    above = np.cumsum(pieces[::-1])[::-1]
    return np.asarray(np.exp(np.interp(np.log(masses), np.log(grid[:-1]), np.log(above))))


@dataclass(frozen=True)
class Pair:
    case: Case
    sizes: Array  # the distinct numbers of particles among all the runs' halos
    halos: Array  # how many have each size
    particle_mass: float  # Msun/h

    def counts(self, thresholds: Array) -> Array:
        return np.asarray((self.sizes >= thresholds[:, None]) @ self.halos, dtype=float)

    def to_record(self) -> dict[str, Any]:
        histogram = {"sizes": self.sizes.tolist(), "halos": self.halos.tolist()}
        return {"case": asdict(self.case), "particle_mass": self.particle_mass, **histogram}

    @staticmethod
    def from_record(stored: dict[str, Any]) -> "Pair":
        sizes, halos = np.array(stored["sizes"]), np.array(stored["halos"])
        return Pair(Case(**stored["case"]), sizes, halos, stored["particle_mass"])

    def ratio(self, thresholds: Array) -> Array:
        density = self.particle_mass * (self.case.particles / self.case.box) ** 3
        expected = watson_above(thresholds * self.particle_mass, density)
        return self.counts(thresholds) / (2 * self.case.seeds * self.case.box**3 * expected)


def run_pair(program: Path, folder: Path, case: Case) -> Pair:
    sizes = []
    for seed, paired in product(range(1, case.seeds + 1), ("false", "true")):
        directory = folder / f"seed-{seed}-paired-{paired}"
        settings = {
            "box.size": case.box,
            "box.particles": case.particles,
            "force.mesh": case.mesh,
            "time.steps": case.steps,
            "ic.seed": seed,
            "ic.paired": paired,
            "output.directory": directory,
            "output.snapshot": "false",
            "output.slice": "false",
        }
        words = [f"{key}={value}" for key, value in settings.items()]
        config = ROOT / "configs" / "halos.ini"
        status = subprocess.call([program, "run", config, *words, "--resume", "--quiet"])
        if status != 0:
            sys.exit(status)
        with h5py.File(directory / "halos_000.hdf5") as file:
            sizes.append(file["Group/GroupLen"][:])
            mass = 1e10 * float(file["Header"].attrs["ParticleMass"])
    distinct, halos = np.unique(np.concatenate(sizes), return_counts=True)
    return Pair(case, distinct, halos.astype(int), mass)


def table_row(pair: Pair) -> list[str]:
    """With Poisson errors."""
    ratios = pair.ratio(THRESHOLDS)
    cells = (
        f"{ratio:.2f} ± {ratio / np.sqrt(count):.2f}" if count >= FEWEST else "few"
        for ratio, count in zip(ratios, pair.counts(THRESHOLDS), strict=True)
    )
    return [str(pair.case), *cells]


def table(pairs: list[Pair]) -> str:
    headers = ["run", *(f"≥ {threshold:.0f}" for threshold in THRESHOLDS)]
    return record.markdown(headers, map(table_row, pairs))


def draw(pairs: list[Pair], path: Path) -> None:
    figure = Figure(figsize=(7.5, 4.6), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(0.88, 1.12, color="0.92", label="within 12%")
    axes.axhline(1, color="0.4", linewidth=0.8)
    for pair in pairs:
        thresholds = np.unique(np.rint(np.geomspace(20, 20000, 46)))
        thresholds = thresholds[pair.counts(thresholds) >= FEWEST]
        ratios = pair.ratio(thresholds)
        errors = ratios / np.sqrt(pair.counts(thresholds))
        (line,) = axes.plot(thresholds, ratios, label=str(pair.case))
        colour = line.get_color()
        axes.fill_between(thresholds, ratios - errors, ratios + errors, fc=colour, alpha=0.15)
    axes.set(xscale="log", xlim=(20, 6000), ylim=(0, 1.7))
    axes.set(xlabel="particles per halo, $n$", ylabel=r"$N(\geq n)$ / Watson et al. 2013")
    axes.legend(fontsize=8, loc="lower right")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; by default base")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "bullfrog")
    parser.add_argument("--folder", type=Path, default=Path("output-mass-function"))
    parser.add_argument("--store", type=Path, metavar="FILE", help="save the halo counts as JSON")
    options = parser.parse_args()
    for name in set(options.cases) - set(CASES):
        parser.error(f"there is no case {name}")
    program = options.program.resolve()
    names = options.cases or ["base"]
    pairs = {name: run_pair(program, options.folder / name, CASES[name]) for name in names}
    print(table(list(pairs.values())))
    draw(list(pairs.values()), options.folder / "mass_function.png")
    if options.store:
        record.store(options.store, program, {name: pairs[name].to_record() for name in names})


if __name__ == "__main__":
    main()
