"""Redshift-space multipoles and the bispectrum, in a run and in `bullfrog power`."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from estimators import (
    bin_average,
    find_modes,
    in_redshift_space,
    measure,
    power,
    read_table,
    sum_triangles,
    wave_vectors,
    write_particles,
)
from harness import lattice, read_snapshot, run, write_field
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import eval_legendre
from theory import CURVED

N, BOX = 16, 80.0
FUNDAMENTAL = 2 * np.pi / BOX
QUICK = ("time.integrator=lpt", "output.precision=double", "output.slice=false")


@pytest.mark.parametrize(("axis", "w0", "wa"), [(0, -1, 0), (1, -0.8, 0.3), (2, -1, 0)])
def test_multipoles_match_numpy(tmp_path, backend, axis, w0, wa):
    sight = f"power.line_of_sight={'xyz'[axis]}"
    keys = ("output.multipoles=true", "output.redshifts=1", f"cosmology.w0={w0}")
    run(tmp_path, *QUICK, *keys, f"cosmology.wa={wa}", sight, backend=backend)
    modes = find_modes(in_redshift_space(read_snapshot(tmp_path), axis, w0, wa), BOX, N)
    of_file = measure(tmp_path / "snapshot_000.hdf5", "--multipoles", sight, backend=backend)
    for table in read_table(tmp_path, "multipoles"), of_file:
        for ell in 0, 2, 4:
            expected = power(modes, modes, BOX, ell, axis)
            assert np.abs((table[f"P{ell}"] - expected) / table["P0"]).max() < 1e-8


def require_multipoles(table, snapshot, universe):
    positions = snapshot.positions.copy()
    positions[:, 2] += snapshot.velocities[:, 2] / (snapshot.a * universe.hubble(snapshot.a))
    modes = find_modes(positions, BOX, N)
    for ell in 0, 2, 4:
        assert np.abs((table[f"P{ell}"] - power(modes, modes, BOX, ell)) / table["P0"]).max() < 1e-8


@pytest.fixture(scope="module")
def curved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("curved")
    run(folder, *QUICK, *CURVED.settings, "output.multipoles=true", "output.redshifts=1")
    return folder


def test_curvature_enters_the_shift(curved):
    of_file = measure(curved / "snapshot_000.hdf5", "--multipoles")
    for table in read_table(curved, "multipoles"), of_file:
        require_multipoles(table, read_snapshot(curved), CURVED)


def test_a_key_overrules_the_files_dark_energy(curved):
    table = measure(curved / "snapshot_000.hdf5", "--multipoles", "cosmology.w0=-1")
    require_multipoles(table, read_snapshot(curved), replace(CURVED, w0=-1))


def test_swifts_cosmology_gives_the_shift(curved, tmp_path):
    snapshot = read_snapshot(curved)
    with h5py.File(tmp_path / "swift.hdf5", "w") as file:
        file.create_group("Header").attrs.update(BoxSize=[BOX / CURVED.h] * 3, Redshift=[1.0])
        file.create_group("Units").attrs.update(
            {"Unit length in cgs (U_L)": [3.08567758e24], "Unit time in cgs (U_t)": [3.08567758e19]}
        )
        file.create_group("Cosmology").attrs.update(
            h=[CURVED.h],
            Omega_cdm=[CURVED.omega_m - 0.05],
            Omega_b=[0.05],
            Omega_lambda=[CURVED.omega_lambda],
            w_0=[CURVED.w0],
            w_a=[CURVED.wa],
        )
        file["PartType1/Coordinates"] = snapshot.positions / CURVED.h
        file["PartType1/Velocities"] = snapshot.velocities
    require_multipoles(measure(tmp_path / "swift.hdf5", "--multipoles"), snapshot, CURVED)


def test_the_header_gives_the_growth_rate_and_kaisers_ratios(curved):
    """The ratios are the Legendre coefficients of (1 + f mu^2)^2."""
    f = CURVED.growth_rate(0.5)
    kaiser = np.polynomial.legendre.poly2leg([1, 0, 2 * f, 0, f**2])[::2]
    lines = (curved / "multipoles_000.txt").read_text().splitlines()
    (line,) = (line for line in lines if "Kaiser" in line)
    assert_allclose(np.array(re.findall(r"\d+\.\d+", line), float), [f, *kaiser], atol=1e-8)


def test_each_sets_own_shot_noise_comes_off_its_monopole_only(tmp_path):
    points = np.random.default_rng(4).uniform(0, BOX, (500, 3))
    sets = points, points[:200]
    paths = [write_particles(tmp_path / f"{len(x)}.hdf5", x, BOX, 0 * x) for x in sets]
    words = ("--multipoles", "--subtract-shot-noise", "--mesh", 8)
    table = measure(paths[0], "--cross", paths[1], *words)
    a, b = (find_modes(each, BOX, 8) for each in sets)
    pairs = {"": (a, a, BOX**3 / 500), "_second": (b, b, BOX**3 / 200), "_cross": (a, b, 0)}
    for suffix, (first, second, noise) in pairs.items():
        for ell in 0, 2, 4:
            expected = power(first, second, BOX, ell) - noise * (ell == 0)
            assert_allclose(table[f"P{ell}{suffix}"], expected, atol=1e-6)


def test_cross_multipoles(tmp_path):
    run(tmp_path, *QUICK, "output.redshifts=1,0")
    a, b = (find_modes(in_redshift_space(read_snapshot(tmp_path, i), 2), BOX, N) for i in (0, 1))
    files = tmp_path / "snapshot_000.hdf5", "--cross", tmp_path / "snapshot_001.hdf5"
    table = measure(*files, "--multipoles")
    for ell in 0, 2, 4:
        assert_allclose(table[f"P{ell}_second"], power(b, b, BOX, ell), rtol=1e-7)
        assert_allclose(table[f"P{ell}_cross"], power(a, b, BOX, ell), rtol=1e-7)


def test_linear_field_gives_kaisers_ratios(tmp_path):
    """A faint white field of fixed amplitudes today. The growth rate is Heath's integral's."""
    side, mesh = 32, 160  # so fine that the lattice leaves no aliases
    noise = np.fft.fftn(np.random.default_rng(1).normal(size=(side,) * 3))
    field = write_field(tmp_path / "field.hdf5", np.fft.ifftn(1e-3 * noise / np.abs(noise)).real)
    keys = (f"box.particles={side}", f"power.mesh={mesh}", "output.multipoles=true")
    run(tmp_path / "out", *QUICK, *keys, field, "ic.lpt_order=1", "output.snapshot=false")
    table = read_table(tmp_path / "out", "multipoles")
    a = (np.arange(100_000) + 0.5) / 100_000
    f = -1.5 * 0.302 + 1 / np.mean((0.302 / a + 0.698 * a**2) ** -1.5)
    kaiser = [1 + 2 * f / 3 + f**2 / 5, 4 * f / 3 + 4 * f**2 / 7, 8 * f**2 / 35]
    # A bin's few angles mix the multipoles, by a matrix that follows from the grid alone.
    m, ells = wave_vectors(side), (0, 2, 4)
    mu = m[2] / np.maximum(np.linalg.norm(m, axis=0), 1)
    mixing = np.array([[bin_average(eval_legendre(j, mu), i) for j in ells] for i in ells])
    ratios = np.array([table[f"P{ell}"] / table["P_linear"] for ell in ells])
    for row in range(side // 2 - 1):
        assert_allclose(np.linalg.solve(mixing[..., row], ratios[:, row]), kaiser, atol=3e-4)


@pytest.mark.parametrize(("width", "shells", "distorted"), [(1, 5, False), (2.2, 3, True)])
def test_bispectrum_matches_a_sum_over_triangles(tmp_path, backend, width, shells, distorted):
    """The second case goes so far that triangles would wrap around the mesh itself."""
    keys = (
        "bispectrum.triangles=all",
        f"bispectrum.bin_width={width}",
        f"bispectrum.k_max={(shells + 0.5) * width * FUNDAMENTAL}",
        f"bispectrum.redshift_space={str(distorted).lower()}",
    )
    run(tmp_path, *QUICK, "output.bispectrum=true", *keys, backend=backend)
    snapshot, path = read_snapshot(tmp_path), tmp_path / "snapshot_000.hdf5"
    modes = find_modes(in_redshift_space(snapshot, 2) if distorted else snapshot.positions, BOX, N)
    triples = sum_triangles(modes, width, shells)
    sums, counts = np.array(list(triples.values())).T
    radius = np.linalg.norm(wave_vectors(N), axis=0)
    masks = np.floor(radius / width + 0.5) == np.array(list(triples)).T[..., None, None, None]
    k = FUNDAMENTAL * (masks * radius).sum(axis=(2, 3, 4)) / masks.sum(axis=(2, 3, 4))
    p = BOX**3 * (masks * np.abs(modes) ** 2).sum(axis=(2, 3, 4)) / masks.sum(axis=(2, 3, 4))
    of_file = measure(path, "--bispectrum", *keys, backend=backend)
    for table in read_table(tmp_path, "bispectrum"), of_file:
        assert_array_equal(table["triangles"], counts)
        assert_allclose(table["B"], BOX**6 * sums / counts, rtol=1e-7)
        assert_allclose([table[f"k{i}"] for i in (1, 2, 3)], k, rtol=1e-12)
        assert_allclose([table[f"P{i}"] for i in (1, 2, 3)], p, rtol=1e-9)
        assert_allclose(table["Q"], table["B"] / (p * np.roll(p, 1, axis=0)).sum(axis=0), rtol=1e-9)
    equilateral = measure(path, "--bispectrum", *keys[1:], backend=backend)
    assert_array_equal(equilateral["B"], of_file["B"][of_file["k1"] == of_file["k3"]])


def test_two_waves_couple_by_the_kernel_f2(tmp_path, backend):
    """In Einstein-de Sitter, waves of amplitude d at a and b make one of 2 F2 d^2 at a + b. So two
    triangles, that one and its opposite, carry all of the bispectrum of their shells."""
    a, b, d = np.array([2, 0, 0]), np.array([1, 3, 0]), 1e-4
    phases = 2 * np.pi * lattice(N, 1.0)
    delta = 2 * d * (np.cos(phases @ a + 0.3) + np.cos(phases @ b + 1.1))
    keys = ("cosmology.omega_m=1", "output.bispectrum=true", "bispectrum.triangles=all")
    keys += ("bispectrum.bin_width=1", f"bispectrum.k_max={4.5 * FUNDAMENTAL}", "power.mesh=64")
    field = write_field(tmp_path / "field.hdf5", delta.reshape(N, N, N))
    run(tmp_path / "out", *QUICK, *keys, field, backend=backend)
    table = read_table(tmp_path / "out", "bispectrum")
    shells = np.rint(np.array([table[f"k{i}"] for i in (1, 2, 3)]).T / FUNDAMENTAL)
    (total,) = (table["B"] * table["triangles"])[(shells == (4, 3, 2)).all(axis=1)]
    f2 = 5 / 7 + a @ b / 2 * (1 / (a @ a) + 1 / (b @ b)) + 2 / 7 * (a @ b) ** 2 / (a @ a) / (b @ b)
    assert total == pytest.approx(2 * BOX**6 * 2 * f2 * d**4, rel=1e-3)


def test_two_particles_have_no_bispectrum_but_shot_noise(tmp_path):
    """At one place they have P = box^3 and B = box^6: half of P and all of B is self-pairs."""
    path = write_particles(tmp_path / "two.hdf5", np.array([[1.0, 79.0, 33.0]] * 2), BOX)
    words = "--bispectrum --triangles all --bin-width 2 --k-max 0.6 --mesh 48"
    table = measure(path, *words.split(), "--subtract-shot-noise")
    assert_allclose(table["P1"], BOX**3 / 2, rtol=1e-3)
    assert np.abs(table["B"]).max() < 1e-3 * BOX**6


def test_the_bispectrums_shot_noise_takes_the_power_of_all_three_shells(tmp_path):
    """It is (P1 + P2 + P3) / n + 1 / n^2. Two particles apart give each shell another power."""
    points = np.array([[1.0, 79.0, 33.0], [12.0, 3.0, 28.0]])
    path = write_particles(tmp_path / "two.hdf5", points, BOX)
    words = "--bispectrum --triangles all --bin-width 1 --k-max 0.36 --mesh 48"
    raw, table = (measure(path, *words.split(), *flag) for flag in ([], ["--subtract-shot-noise"]))
    powers = np.array([raw[f"P{i}"] for i in (1, 2, 3)]) - BOX**3 / 2
    assert np.ptp(powers) > 0.1 * BOX**3
    assert_allclose([table[f"P{i}"] for i in (1, 2, 3)], powers, atol=1e-10 * BOX**3)
    noise = powers.sum(axis=0) * BOX**3 / 2 + BOX**6 / 4
    assert_allclose(table["B"], raw["B"] - noise, atol=1e-10 * BOX**6)


def test_impossible_bispectra_are_refused_before_the_run(tmp_path):
    keys = ("output.bispectrum=true", "bispectrum.triangles=all")
    assert "Nyquist" in run(tmp_path, *keys, "bispectrum.k_max=1", status=2).stderr
    huge = ("power.mesh=1024", "bispectrum.k_max=40", "bispectrum.bin_width=1")
    assert "GB is available" in run(tmp_path, *keys, *huge, status=2).stderr
    assert not list(tmp_path.iterdir())
