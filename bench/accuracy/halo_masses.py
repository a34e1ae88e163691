"""Why a coarse run has too many large halos: its dynamics, or the finder?

The finer run is thinned to the particles that began on the coarse lattice. That has the finer
run's dynamics, and the coarse run's sampling. Masses are compared at equal abundance.
"""

from pathlib import Path
from typing import Any

import h5py
import numpy as np
import observed
from lab import FOLDER, Lab
from models import Model
from program import Array
from report import Finding, percent, write_csv
from universes import DEFAULT, REFINEMENT, SHARPENED, TESTED, Box

# Ranges of the finer run's masses, in the coarse run's particles.
EDGES = (20, 50, 100, np.inf)


def thin(source: Path, target: Path, side: int) -> None:
    """A snapshot lists its particles in the order of their lattice sites."""
    with h5py.File(source) as whole, h5py.File(target, "w") as thinned:
        header = thinned.create_group("Header").attrs
        header.update(whole["Header"].attrs)
        for name in ("NumPart_ThisFile", "NumPart_Total"):
            header[name] = header[name] // REFINEMENT**3
        header["MassTable"] = header["MassTable"] * REFINEMENT**3
        for name in ("PartType1/Coordinates", "PartType1/Velocities"):
            lattice = whole[name][:].reshape(*(REFINEMENT * side,) * 3, 3)
            thinned[name] = lattice[::REFINEMENT, ::REFINEMENT, ::REFINEMENT].reshape(-1, 3)
        thinned["PartType1/ParticleIDs"] = np.arange(side**3, dtype=np.uint64)


def thinned_run(lab: Lab, box: Box) -> Model:
    """It takes no step, and only finds the halos."""
    name = f"runs/thinned-{box.universe.seed}.hdf5"
    if not (lab.folder / name).exists():
        thin(observed.snapshot_today(lab, box), lab.folder / "runs" / "partial.hdf5", box.side)
        (lab.folder / "runs" / "partial.hdf5").replace(lab.folder / name)
    model = observed.with_outputs(box, box.run())
    return model.given(f"ic.snapshot={FOLDER}/{name}", "output.redshifts=0")


def sizes_today(lab: Lab, model: Model, weight: float = 1.0) -> Array:
    """Largest first."""
    return observed.read_halos(observed.path_at(lab, model, "halos", 0), weight)[0]


def measure(lab: Lab) -> dict[str, list[Any]]:
    """For each run and range: the halos, and the mean of ln(mass / the finer run's)."""
    finer: list[Array] = []
    ratios: dict[str, list[Array]] = {}
    for universe in (each for each in TESTED if each.spacing == observed.THINNED_SPACING):
        box = Box.of(lab, universe)
        sizes = sizes_today(lab, observed.reference(box), REFINEMENT**-3)
        finer.append(sizes[sizes >= EDGES[0]])
        models = {
            "the finer run, thinned": thinned_run(lab, box),
            **{str(f): observed.with_outputs(box, box.run(f)) for f in (DEFAULT, SHARPENED)},
        }
        for name, model in models.items():
            ours = sizes_today(lab, model)[: len(finer[-1])]
            ratios.setdefault(name, []).append(np.log(ours / finer[-1]))
    ranges = np.digitize(np.concatenate(finer), EDGES) - 1
    halos = np.bincount(ranges, minlength=len(EDGES) - 1)
    return {
        name: [halos, np.bincount(ranges, np.concatenate(logs), len(halos)) / np.maximum(halos, 1)]
        for name, logs in ratios.items()
    }


def halo_masses(lab: Lab) -> list[Finding]:
    """Halo masses at equal abundance: the finder's error and the dynamics'"""
    rows = [
        (name, least, count, float(np.expm1(logarithm)))
        for name, (halos, logarithms) in lab.summary("halo-masses", measure).items()
        for least, count, logarithm in zip(EDGES[:-1], halos, logarithms, strict=True)
    ]
    write_csv(lab.folder / "halo-masses.csv", "run particles halos error", rows)
    return [
        Finding(f"{name}: mass of {count} halos from {least} particles", percent(error))
        for name, least, count, error in rows
    ]
