"""Light cones at their limits: counts past 2^32, and geometries that are nearly nothing."""

import shutil

import h5py
import healpy
import numpy as np
import pytest
from harness import DATA, run, write_field
from numpy.testing import assert_allclose, assert_array_equal
from theory import Universe

OLD = DATA / "format_1_swift"
FLAT = Universe(omega_m=0.3, omega_k=0, h=0.7, w0=-1, wa=0)
CONE = (*FLAT.settings, "box.particles=4", "output.lightcone=true", "output.precision=double")
CONE += ("output.snapshot=false", "output.power=false", "output.slice=false")
SPACING, EDGE = 20, 0.01
ABOVE, BELOW = (float(np.nextafter(EDGE, towards)) for towards in (1, 0))


def read_counts(path):
    with h5py.File(path) as file:
        return file["Counts/Shells"][0]


def shell_counts(path):
    delta, header = healpy.read_map(path, h=True, dtype=float)
    return (delta + 1) * dict(header)["NMEAN"]


@pytest.mark.parametrize(("version", "count"), [(1, 2**32 - 1), (2, 2**40)])
def test_a_steps_counts_add_up_past_32_bits(tmp_path, version, count):
    folder, options = tmp_path / "out", {"config": OLD / "run.ini"}
    if version == 1:
        shutil.copytree(OLD, folder)
    else:
        for _ in range(2):
            run(folder, "run.time_limit=0.001", "--resume", status=75, **options)
    with h5py.File(folder / "lightcone_002.hdf5", "r+") as file:
        assert file["BullFrog"].attrs["FormatVersion"] == version
        assert file["Counts/Wedge"].dtype == file["Counts/Shells"].dtype == f"u{4 * version}"
        file["Counts/Shells"][0, 5] = count
    run(folder, "--resume", **options)
    steps = [read_counts(folder / f"lightcone_00{step}.hdf5").astype(float) for step in (2, 3)]
    assert steps[0][5] == count and np.min(steps) > 0
    assert_allclose(shell_counts(folder / "shell_000.fits"), sum(steps), rtol=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("lightcone.z_max=1e-17 lightcone.nside=0", "thinner than"),
        ("lightcone.z_max=1e-17", "thinner than"),
        ("lightcone.z_max=5e-324", "thinner than"),
        ("lightcone.z_max=3e-16 lightcone.nside=0", "thinner than"),
        (f"lightcone.z_min={EDGE} lightcone.z_max={ABOVE} lightcone.nside=0", "thinner than"),
        ("lightcone.z_max=1e-17 lightcone.nside=0 ic.redshift=0", "thinner than"),
        ("lightcone.z_max=1e-17 lightcone.nside=0 time.integrator=lpt", "thinner than"),
        ("ic.redshift=0", "outside the run"),
        ("time.integrator=lpt", "outside the run"),
        ("lightcone.z_max=1e-11 lightcone.shells=4095", "lightcone.shells = 4095"),
        (f"lightcone.shell_redshifts=0,{EDGE},{EDGE + 1e-15}", "edge twice"),
        ("lightcone.shell_redshifts=0,0", "leaves no cone"),
        ("lightcone.shell_redshifts=0,1e-17", "thinner than"),
        ("lightcone.z_max=1 lightcone.shell_redshifts=1,1.0000000001", "outside the cone"),
        ("lightcone.z_max=1000 box.size=50 box.particles=64", "the outputs need"),
    ],
)
def test_refusals_before_the_run(tmp_path, settings, words):
    assert words in run(tmp_path / "out", *CONE, *settings.split(), "--dry-run", status=2).stderr


def run_at_rest(folder, *settings, backend="cpu"):
    """With no perturbation, the cone holds the sites of an endless lattice."""
    field = write_field(folder / "nothing.hdf5", np.zeros((4, 4, 4)))
    keys = (field, f"time.boundaries=1,{EDGE},0", "lightcone.nside=1", *settings)
    said = run(folder / "out", *CONE, *keys, backend=backend).stderr
    parts = []
    for path in (folder / "out").glob("lightcone_*.hdf5"):
        with h5py.File(path) as file:
            assert all(np.isfinite(values[:]).all() for values in file["PartType1"].values())
            parts.append(file["PartType1/Coordinates"][:])
    return np.concatenate(parts), said


def require_sites(positions, z_min, z_max, axis=(0, 0, 1), cosine=-2):
    sites = SPACING * (np.indices((9, 9, 9)).reshape(3, -1).T - 4)
    radii = np.linalg.norm(sites, axis=1)
    inside = (radii >= FLAT.distance(z_min)) & (radii < FLAT.distance(z_max))
    expected = sites[inside & (sites @ axis >= cosine * radii)]
    assert sorted(map(tuple, positions.round(9))) == sorted(map(tuple, expected))


@pytest.mark.parametrize(
    ("z_min", "z_max"),
    [(0, ABOVE), (0, BELOW), (ABOVE, 0.02), (BELOW, 0.02), (0, 1e-11), (EDGE - 1e-11, ABOVE)],
)
def test_a_range_that_ends_within_rounding_of_a_step(tmp_path, backend, z_min, z_max):
    keys = (f"lightcone.z_min={z_min}", f"lightcone.z_max={z_max}", "lightcone.shells=1")
    positions, _ = run_at_rest(tmp_path, *keys, backend=backend)
    require_sites(positions, z_min, z_max)
    with_direction = positions[positions.any(axis=1)]
    counts = shell_counts(tmp_path / "out" / "shell_000.fits")
    assert counts.sum() == pytest.approx(len(with_direction))


@pytest.mark.parametrize("observer", ["0,0,0", "80,20,5e-324", "-1e-300,1e6,-1e6"])
def test_an_observer_on_a_lattice_site(tmp_path, observer):
    positions, _ = run_at_rest(tmp_path, f"lightcone.observer={observer}", "lightcone.z_max=0.02")
    require_sites(positions, 0, 0.02)


def test_an_axis_of_vanishing_length(tmp_path):
    keys = ("lightcone.direction=5e-324,5e-324,0", "lightcone.half_angle=40")
    positions, _ = run_at_rest(tmp_path, *keys, "lightcone.z_max=0.02")
    require_sites(positions, 0, 0.02, np.array([1, 1, 0]) / 2**0.5, np.cos(np.radians(40)))


@pytest.mark.parametrize("angle", [5e-324, 1e-9, 0.5])
def test_a_cone_narrower_than_a_pixel(tmp_path, angle):
    positions, said = run_at_rest(tmp_path, f"lightcone.half_angle={angle}", "lightcone.z_max=0.02")
    require_sites(positions, 0, 0.02, cosine=1)
    assert "all UNSEEN" in said
    assert_array_equal(healpy.read_map(tmp_path / "out" / "shell_003.fits"), healpy.UNSEEN)
