"""The errors of every statistic that a run writes, against a finer run with the same phases."""

from pathlib import Path

import h5py
import numpy as np
from lab import Lab
from models import Model
from numpy.typing import NDArray
from program import Array
from universes import BANDS, REFINEMENT, Box, file_at, table_at

Modes = NDArray[np.complex128]

# Halos are counted above these numbers of the coarser run's particles.
HALO_SIZES = (20, 50, 100, 200, 500)
# The spacing whose references also write snapshots, to be thinned to the coarser lattice.
THINNED_SPACING = 4


def with_outputs(box: Box, model: Model, refinement: int = 1) -> Model:
    return model.given(
        *(f"output.{name}=true" for name in ("multipoles", "bispectrum", "density", "halos")),
        f"output.density_mesh={2 * box.side}",
        f"halos.min_particles={HALO_SIZES[0] * refinement**3 // 2}",
    )


def reference(box: Box) -> Model:
    """One finer run serves every experiment in a tested universe."""
    model = with_outputs(box, box.finer(), REFINEMENT)
    return model.given("output.snapshot=true") if box.universe.spacing == THINNED_SPACING else model


def path_at(lab: Lab, model: Model, output: str, z: float) -> Path:
    lab.run([model])
    return lab.folder_of(model) / file_at(model, output, z, "hdf5")


def snapshot_today(lab: Lab, box: Box) -> Path:
    path = path_at(lab, reference(box), "snapshot", 0)
    if not path.exists():
        lab.repeat(reference(box))
    return path


def shells(mesh: int) -> tuple[Array, Array]:
    """Of a real transform's modes: the bin of each, and how many it stands for."""
    m = np.fft.fftfreq(mesh, 1 / mesh)
    x, y, z = np.meshgrid(m, m, np.arange(mesh // 2 + 1), indexing="ij", sparse=True)
    radii = np.rint(np.sqrt(x**2 + y**2 + z**2))
    return radii, np.broadcast_to(np.where(z == 0, 1.0, 2.0), radii.shape)


def band_sums(box: Box, first: Modes, second: Modes) -> Array:
    """Of Re(first second*), for two transforms on the density's mesh."""
    radii, counts = shells(len(first))
    products = counts * (first * second.conj()).real
    sums = np.bincount(radii.astype(int).ravel(), products.ravel())
    return np.asarray(sums[1 : box.side // 2 + 1].reshape(BANDS, -1).sum(axis=1))


def density_modes(lab: Lab, model: Model, z: float) -> Modes:
    with h5py.File(path_at(lab, model, "density", z)) as file:
        return np.asarray(np.fft.rfftn(file["delta"][:].astype(float)))


def read_halos(path: Path, weight: float = 1.0) -> tuple[Array, Array]:
    """Their numbers of particles times `weight`, and their positions."""
    with h5py.File(path) as file:
        return weight * file["Group/GroupLen"][:], file["Group/GroupPos"][:].reshape(-1, 3)


def count_and_bias(box: Box, halos: tuple[Array, Array], matter: Modes) -> list[list[float]]:
    """Above each of HALO_SIZES. The bias is P_hm / P_mm up to a quarter of the Nyquist wavenumber,
    and carries the meshes' windows, which cancel between two runs."""
    (sizes, positions), mesh, rows = halos, len(matter), []
    nodes = np.rint(positions * mesh / (box.universe.spacing * box.side)).astype(int) % mesh
    for least in HALO_SIZES:
        # A whole number of particles stands for the masses that round to it.
        chosen, grid = nodes[sizes >= least - 0.5], np.zeros((mesh,) * 3)
        np.add.at(grid, tuple(chosen.T), mesh**3 / max(len(chosen), 1))
        cross, auto = (
            band_sums(box, each, matter)[: BANDS // 4].sum()
            for each in (np.fft.rfftn(grid), matter)
        )
        rows.append([len(chosen), cross / auto])
    return rows


def spectra_errors(lab: Lab, box: Box, model: Model, z: float) -> dict[str, Array]:
    """The quadrupole and the hexadecapole pass through zero, so they count in units of P0."""
    ours, finer = (table_at(lab, each, "power", z) for each in (model, reference(box)))
    errors = {"P": box.bands(finer, ours["P"] / finer["P"] - 1)}
    ours, finer = (table_at(lab, each, "multipoles", z) for each in (model, reference(box)))
    for name in ("P0", "P2", "P4"):
        errors[name] = box.bands(finer, (ours[name] - finer[name]) / finer["P0"])
    return errors


def bispectrum_errors(lab: Lab, box: Box, model: Model, z: float) -> dict[str, Array]:
    """Equilateral. Where one box has less than the tree level, 12/7 P², that is the unit."""
    ours, finer = (table_at(lab, each, "bispectrum", z) for each in (model, reference(box)))
    x = finer["k1"] * box.universe.spacing
    errors = (ours["B"] - finer["B"]) / np.maximum(finer["B"], 12 / 7 * finer["P1"] ** 2)
    return {"x of B": x[x < np.pi], "B": errors[x < np.pi]}


def measure(lab: Lab, box: Box, plain: Model, z: float) -> dict[str, Array]:
    """Curves over k, and for halos the rows of count_and_bias."""
    model = with_outputs(box, plain)
    ours, finer = (density_modes(lab, each, z) for each in (model, reference(box)))
    autos = band_sums(box, ours, ours) * band_sums(box, finer, finer)
    halos = read_halos(path_at(lab, model, "halos", z))
    return {
        **spectra_errors(lab, box, model, z),
        **bispectrum_errors(lab, box, model, z),
        "r": band_sums(box, ours, finer) / np.sqrt(autos) - 1,
        "halos": np.array(count_and_bias(box, halos, ours)),
    }


def measure_reference(lab: Lab, box: Box, z: float) -> dict[str, Array]:
    model = reference(box)
    halos = read_halos(path_at(lab, model, "halos", z), REFINEMENT**-3)
    return {
        "x": box.wavenumbers(table_at(lab, model, "power", z)),
        "halos": np.array(count_and_bias(box, halos, density_modes(lab, model, z))),
    }
