"""force.sharpen: its formula, its released coefficients, its accuracy and its limits."""

import json
import re
from itertools import product

import numpy as np
import pytest
from harness import DATA, ROOT, bullfrog, read_snapshot, run, write_field

SHARPEN = "force.sharpen=true"
QUIET = ("output.slice=false", "output.precision=double", "run.threads=1")
SMALL = ("box.particles=8", "box.size=40", "ic.redshift=9", "time.steps=3", *QUIET)


def own(coefficients):
    return "force.sharpen_coefficients=" + ",".join(map(str, np.ravel(coefficients)))


def factor(coefficients, u, d, k):
    """As docs/sharpening.md gives it."""
    a, b = coefficients[:8].reshape(2, 4) @ [1, u, u**2, np.log(d / 4)]
    t = (k * d) ** 2 / ((k * d) ** 2 + 16)
    return 1 + (2 * t * (1 - t) * a + t**2 * b) * u**2 / (u**2 + coefficients[8] ** 2)


def acceleration(positions, box, mesh, factor_of_k):
    """The default force: CIC, a quarter of a cell off the lattice, and fourth-order differences."""
    cell = box / mesh
    nodes, fractions = np.divmod(positions / cell + 0.25, 1)
    corners = [
        (tuple((nodes.astype(int) + c).T % mesh), np.where(c, fractions, 1 - fractions).prod(1))
        for c in product((0, 1), repeat=3)
    ]
    density = np.zeros((mesh,) * 3)
    for index, weight in corners:
        np.add.at(density, index, weight * mesh**3 / len(positions))
    k = np.array(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(mesh, cell)] * 3, indexing="ij"))
    squares = (k**2).sum(0)
    potential = (
        -np.fft.fftn(density) * factor_of_k(squares**0.5) / np.where(squares, squares, np.inf)
    )
    slopes = 1j * (8 * np.sin(k * cell) - np.sin(2 * k * cell)) / (6 * cell)
    fields = [-np.fft.ifftn(slope * potential).real for slope in slopes]
    return np.array([sum(field[at] * weight for at, weight in corners) for field in fields]).T


def long_waves(rms):
    """Within the sphere over which the lattice's r.m.s. is taken."""
    modes = np.fft.fftfreq(8, 1 / 8)
    radius = np.sqrt(sum(axis**2 for axis in np.meshgrid(modes, modes, modes)))
    noise = np.fft.fftn(np.random.default_rng(1).normal(size=(8,) * 3))
    delta = np.fft.ifftn(noise * ((radius > 0) & (radius < 3.5))).real
    return rms * delta / delta.std()


@pytest.mark.parametrize("mesh", [8, 16])
def test_a_step_has_the_documented_factor(tmp_path, backend, mesh):
    """One step from a = 1/2 to 1 with matter alone: D = a, and v = dx/dD is 100 v sqrt(a) km/s."""
    coefficients = np.random.default_rng(2).uniform(-0.5, 1, 9)
    settings = (*SMALL, write_field(tmp_path / "field.hdf5", long_waves(1.2)), f"force.mesh={mesh}")
    settings += ("cosmology.omega_m=1", "ic.redshift=1", "output.redshifts=1,0", "time.steps=1")
    settings += (SHARPEN, own(coefficients), "time.integrator=fastpm")
    assert "not a released set" in run(tmp_path / "out", *settings, backend=backend).stderr
    before, after = (read_snapshot(tmp_path / "out", number) for number in (0, 1))
    start, alpha = before.velocities / 100 / 0.5**0.5, 0.5**1.5
    force = acceleration(
        before.positions + 0.25 * start, 40, mesh, lambda k: factor(coefficients, 0.75 * 1.2, 5, k)
    )
    expected = alpha * start + (1 - alpha) / 0.75 * force
    assert after.velocities / 100 == pytest.approx(expected, abs=1e-6 * abs(expected).max())


def test_version_1_is_the_stored_calibration(tmp_path):
    stored = json.loads((ROOT / "bench" / "results" / "finer.json").read_text())
    fits = json.loads(stored["texts"]["runs/summary-calibration.json"])
    assert {fit["nodes"] for fit in fits} == {1, 2}
    for fit in fits:
        settings = (*SMALL, SHARPEN, f"force.mesh={8 * fit['nodes']}", "--overwrite")
        assert "coefficients of version 1" in run(tmp_path / "released", *settings).stderr
        run(tmp_path / "fitted", *settings, own(fit["coefficients"]))
        released, fitted = (read_snapshot(tmp_path / name) for name in ("released", "fitted"))
        assert np.array_equal(released.positions, fitted.positions)
    header = (tmp_path / "released" / "power_000.txt").read_text()
    assert "sharpen = true" in header and "sharpen_version = 1" in header


@pytest.mark.unsanitized
def test_it_restores_the_power_of_a_finer_run(tmp_path):
    """In a universe that was neither fitted nor tested, up to three quarters of Nyquist."""

    def power(*settings):
        universe = ("box.size=192", "ic.seed=31", "ic.fixed=true", "cosmology.omega_m=0.32")
        outputs = ("output.redshifts=2,0", "power.mesh=64", "output.snapshot=false", "--overwrite")
        run(tmp_path, *QUIET, *universe, *outputs, *settings)
        tables = np.array([np.loadtxt(tmp_path / f"power_00{n}.txt")[:12] for n in (0, 1)])
        return tables[..., 1].reshape(2, 6, 2), tables[..., 2].reshape(2, 6, 2)

    finer, modes = power("box.particles=128", "time.steps=18", "force.precision=single")
    default, sharpened = (
        np.average(power("box.particles=32", *keys)[0] / finer - 1, axis=2, weights=modes)
        for keys in ((), (SHARPEN,))
    )
    assert default[:, -1].max() < -0.03
    assert abs(sharpened).max() < 0.015


def test_the_longest_waves_keep_their_growth(tmp_path):
    """S - 1 falls as k², so halving a wave's k quarters the change in its growth."""

    def change(mode):
        wave = (
            0.01 * np.cos(2 * np.pi * mode * np.arange(32) / 32)[:, None, None] * np.ones((32, 32))
        )
        settings = (*SMALL, "box.particles=32", write_field(tmp_path / "wave.hdf5", wave))
        power = []
        for keys in ((), (SHARPEN,)):
            run(tmp_path / "out", "--overwrite", "output.snapshot=false", *settings, *keys)
            power.append(np.loadtxt(tmp_path / "out" / "power_000.txt")[mode - 1, 1])
        return power[1] / power[0] - 1

    longest = change(1)
    assert 0 < abs(longest) < 0.003
    assert change(2) / longest == pytest.approx(4, rel=0.1)


def reported_rms(done):
    return float(re.findall(r"r\.m\.s\. of (\S+) today", done.stderr)[0])


def test_given_particles_have_their_spectrums_rms_and_resume(tmp_path):
    early = ("ic.redshift=24", "ic.fixed=true", "time.steps=3", SHARPEN, *QUIET)
    expected = reported_rms(run(tmp_path / "seed", *early, "output.redshifts=24,1"))
    settings = (f"ic.snapshot={tmp_path}/seed/snapshot_000.hdf5", "time.steps=3", SHARPEN, *QUIET)
    assert reported_rms(run(tmp_path / "whole", *settings)) == pytest.approx(expected, rel=0.02)
    run(tmp_path / "parts", *settings, "run.time_limit=0.000001", status=75)
    run(tmp_path / "parts", *settings, "--resume")
    whole, parts = (read_snapshot(tmp_path / name) for name in ("whole", "parts"))
    assert np.array_equal(whole.positions, parts.positions)

    late = f"ic.snapshot={tmp_path}/seed/snapshot_001.hdf5"
    assert "earlier snapshot" in run(tmp_path / "late", *settings, late, status=2).stderr


@pytest.mark.parametrize(
    ("setting", "remedy"),
    [
        ("force.assignment=tsc", "force.assignment = cic"),
        ("force.gradient=fd2", "force.gradient = fd4"),
        ("force.deconvolve=true", "force.deconvolve = false"),
        ("force.interlace=true", "force.interlace = false"),
        ("force.resample=2", "force.resample = 1"),
        ("force.offset=0", "force.offset = 0.25"),
        ("force.mesh=48", "set it to 32 or 16"),
        ("force.sharpen_version=2", "latest is 1"),
        ("force.sharpen_coefficients=1,2", "give 9"),
    ],
)
def test_another_force_is_refused(setting, remedy):
    assert remedy in bullfrog("steps", DATA / "small.ini", SHARPEN, setting, status=2).stderr


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("box.size=20", "1.5 to 8 Mpc/h"),
        ("box.size=140", "1.5 to 8 Mpc/h"),
        ("output.redshifts=3,0", "z = 0 to 2"),
        ("cosmology.sigma8=0.3", "r.m.s. of 0.9 to"),
        ("ic.k_cutoff=0.3", "ic.k_cutoff"),
        ("force.suppress_until=5", "force.suppress_until = 25"),
        ("force.suppress_until=0", "force.sharpen has no effect"),
    ],
)
def test_a_plan_beyond_the_calibration_is_warned_of(setting, words):
    assert words in bullfrog("steps", DATA / "small.ini", SHARPEN, setting).stderr


def test_a_usual_run_has_no_warning(tmp_path):
    assert "warning" not in run(tmp_path, *SMALL, SHARPEN).stderr
