"""Velocities and densities of particles that are on no lattice, or have left it long ago."""

import re

import numpy as np
import pytest
from estimators import CRITICAL_DENSITY, OMEGA_M
from gadget_files import Species, write_hdf5
from harness import lattice, read_snapshot, run

N, BOX, A, SIGMA8 = 16, 200.0, 0.02, 0.7
KEYS = (
    f"box.size={BOX}",
    "run.threads=1",
    "time.steps=1",
    "output.slice=false",
    "output.power=false",
)
MADE_WITH = ("ic.fixed=true", f"cosmology.sigma8={SIGMA8}")


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Sites, displacements and stored velocities of an oblique crystal: every eighth site of a
    finer lattice."""
    folder = tmp_path_factory.mktemp("fine")
    fine = (f"box.particles={2 * N}", "time.integrator=lpt", "output.redshifts=49")
    run(folder, *KEYS, *MADE_WITH, *fine, f"ic.k_cutoff={np.pi * N / BOX}")
    start, sites = read_snapshot(folder), lattice(2 * N, 2 * N).astype(int)
    rows = (sites @ [1, 3, 5]) % 8 == 0
    return lattice(2 * N, BOX)[rows], start.displacements[rows], start.velocities[rows] / A**0.5


def start(folder, positions, velocities, backend="cpu"):
    mass = CRITICAL_DENSITY * OMEGA_M * (BOX / N) ** 3
    ids = np.random.default_rng(1).permutation(N**3)
    one = Species(1e3 * (positions % BOX), velocities, ids, mass)
    path = write_hdf5(folder / "ic.hdf5", {1: one}, 1e3 * BOX, A)
    keys = (f"ic.snapshot={path}", "force.suppress_until=off", "output.redshifts=48")
    return run(folder / "out", *KEYS, *keys, backend=backend).stderr


def number_after(words, said):
    return float(re.search(words + r" ([\d.e+-]+)", said)[1])


def test_the_velocities_give_sigma8_without_a_lattice(tmp_path, load, backend):
    sites, psi, velocities = load
    said = start(tmp_path, sites + psi, velocities, backend)
    assert number_after("velocity suggests", said) == pytest.approx(SIGMA8, rel=0.03)
    assert "warning" not in said


@pytest.mark.parametrize(
    ("factor", "remedy"),
    [(A**0.5, "divide them"), (A**-0.5, "multiply them"), (1e3, "their unit"), (0, "their unit")],
)
def test_wrong_velocities_are_questioned_without_a_lattice(tmp_path, load, factor, remedy):
    sites, psi, velocities = load
    said = start(tmp_path, sites + psi, factor * velocities)
    assert number_after("velocities give sigma8 =", said) == pytest.approx(factor * SIGMA8, 0.03)
    assert remedy in said
    assert said.count("warning") == 1


@pytest.mark.parametrize("factor", [0.1, 10])
def test_a_wrong_density_is_questioned_without_a_lattice(tmp_path, load, factor, backend):
    sites, psi, velocities = load
    said = start(tmp_path, sites + factor * psi, velocities, backend)
    assert number_after("large scales gives sigma8 =", said) == pytest.approx(factor * SIGMA8, 0.1)


def test_transposed_arrays_are_questioned(tmp_path, load):
    sites, psi, velocities = load
    said = start(tmp_path, (sites + psi).T.reshape(-1, 3), velocities.T.reshape(-1, 3))
    assert "x, y, z of each particle in turn" in said


def start_again(folder, redshift, *made_with, keys=KEYS):
    run(folder / "first", *keys, "time.steps=5", f"output.redshifts={redshift}", *made_with)
    return run(folder / "next", *keys, f"ic.snapshot={folder}/first/snapshot_000.hdf5").stderr


@pytest.mark.parametrize("box", [5, 50, 500])
@pytest.mark.parametrize("redshift", [2, 0.1])
def test_a_late_snapshot_gets_no_warning(tmp_path, box, redshift):
    said = start_again(tmp_path, redshift, keys=(*KEYS, f"box.size={box}"))
    assert not re.search("warning.*sigma8", said)


def test_a_cutoff_does_not_lower_sigma8(tmp_path):
    said = start_again(tmp_path, 49, *MADE_WITH, "ic.k_cutoff=0.1")
    assert number_after("ic.snapshot: sigma8 =", said) == pytest.approx(SIGMA8, rel=0.01)
    assert "warning" not in said
