"""Light cones against snapshots, volumes and linear theory."""

import h5py
import healpy
import numpy as np
import pytest
from harness import DATA, ROOT, lattice, read_snapshot, run, write_field
from scipy import integrate, interpolate, special
from theory import CURVED

OMEGA_M, BOX, SIDE = 0.302, 160.0, 12
CONE = (
    f"box.size={BOX}",
    f"box.particles={SIDE}",
    "force.suppress_until=off",
    "output.lightcone=true",
    "output.precision=double",
    "output.power=false",
    "output.slice=false",
    "lightcone.nside=4",
    "lightcone.observer=10,150,70",
)
OBSERVER = np.array([10.0, 150.0, 70.0])
# Three steps meet the cone, which begins and ends at a snapshot.
RANGE = (
    "time.boundaries=3,1,0.09,0.06,0.04,0.02",
    "output.redshifts=0.09,0.02",
    "lightcone.z_min=0.02",
    "lightcone.z_max=0.09",
)


def hubble(a):
    return np.sqrt(OMEGA_M / a**3 + 1 - OMEGA_M)


def distance(z):
    integral = np.vectorize(
        lambda end: integrate.quad(lambda x: 1 / hubble(1 / (1 + x)), 0, end)[0]
    )
    return 2997.92458 * integral(z)


def growth(a):
    return a * special.hyp2f1(1 / 3, 1, 11 / 6, -(a**3) * (1 - OMEGA_M) / OMEGA_M)


def velocity_factor(a):
    """km/s for dx/dD = 1 Mpc/h."""
    return 100 * a**2 * hubble(a) * (growth(a + 1e-5) - growth(a - 1e-5)) / 2e-5


def read_cone(folder):
    parts = {name: [] for name in ("Coordinates", "Velocities", "Redshift", "ParticleIDs")}
    for path in sorted(folder.glob("lightcone_*.hdf5")):
        with h5py.File(path) as file:
            assert file["Header"].attrs["NumPart"] == len(file["PartType1/ParticleIDs"])
            for name, arrays in parts.items():
                arrays.append(file["PartType1"][name][:])
    return [np.concatenate(arrays) for arrays in parts.values()]


def unwrapped(snapshot):
    return lattice(SIDE, BOX) + snapshot.displacements


@pytest.mark.parametrize("integrator", ["bullfrog", "cola"])
def test_each_copy_crosses_once(tmp_path, backend, integrator):
    run(tmp_path, *CONE, *RANGE, "ic.redshift=9", f"time.integrator={integrator}", backend=backend)
    positions, _, redshifts, ids = read_cone(tmp_path)
    early, late = unwrapped(read_snapshot(tmp_path, 0)), unwrapped(read_snapshot(tmp_path, 1))
    expected = set()
    for copy in np.indices((7, 7, 7)).reshape(3, -1).T - 3:
        was_inside = np.linalg.norm(early + BOX * copy - OBSERVER, axis=1) < distance(0.09)
        is_inside = np.linalg.norm(late + BOX * copy - OBSERVER, axis=1) < distance(0.02)
        expected |= {(number, *copy) for number in np.flatnonzero(was_inside & ~is_inside)}
    copies = np.round((positions + OBSERVER - late[ids]) / BOX).astype(int)
    assert len(expected) > 15 * SIDE**3
    assert sorted(map(tuple, np.column_stack([ids.astype(int), copies]))) == sorted(expected)
    radii = np.linalg.norm(positions[::50], axis=1)
    np.testing.assert_allclose(radii, distance(redshifts[::50]), rtol=1e-8)


@pytest.mark.parametrize("axis", range(3))
def test_particles_cross_from_a_copy_of_the_box_that_the_cone_never_meets(tmp_path, axis):
    """A wave moves the plane q = 0 by 15 Mpc/h out of its box, and so into a sphere that ends
    12 Mpc/h short of the face."""
    delta = -15 * 2 * np.pi / BOX * np.sin(2 * np.pi / BOX * lattice(SIDE, BOX)[:, axis])
    field = write_field(tmp_path / "wave.hdf5", delta.reshape((SIDE,) * 3))
    keys = ("lightcone.observer=80,80,80", "lightcone.z_max=0.0228", "output.redshifts=0.0228,0")
    run(tmp_path / "out", *CONE, *keys, field, "time.steps=3")
    positions = read_snapshot(tmp_path / "out").positions
    expected = np.flatnonzero(np.linalg.norm(positions - 80, axis=1) < distance(0.0228))
    assert (lattice(SIDE, BOX)[expected, axis] == 0).any()
    np.testing.assert_array_equal(np.sort(read_cone(tmp_path / "out")[3]), expected)


def test_crossings_lie_on_the_cubic_through_a_kick_drift_kick_step(tmp_path, backend):
    step = ("time.boundaries=3,1,0", "output.redshifts=1,0", "lightcone.z_max=0.05")
    keys = (*CURVED.settings, "ic.redshift=9", "time.integrator=bullfrog-kdk")
    run(tmp_path, *CONE, *step, *keys, backend=backend)
    positions, velocities, redshifts, ids = (column[::50] for column in read_cone(tmp_path))
    ends = read_snapshot(tmp_path, 0), read_snapshot(tmp_path, 1)
    paths = interpolate.CubicHermiteSpline(
        [CURVED.growth(end.a) for end in ends],
        [unwrapped(end)[ids] for end in ends],
        [end.velocities[ids] / CURVED.velocity_factor(end.a) for end in ends],
    )
    a, own = 1 / (1 + redshifts), np.diag_indices(len(ids))
    miss = paths(CURVED.growth(a))[own] - OBSERVER - positions
    assert np.abs(miss - BOX * np.round(miss / BOX)).max() < 1e-7
    expected = CURVED.velocity_factor(a)[:, None] * paths(CURVED.growth(a), 1)[own]
    np.testing.assert_allclose(velocities, expected, atol=1e-5)
    radii = [CURVED.distance(z) for z in redshifts]
    np.testing.assert_allclose(np.linalg.norm(positions, axis=1), radii, rtol=1e-8)


def test_crossings_lie_on_the_integrators_parabola(tmp_path, backend):
    step = ("time.boundaries=3,1,0", "output.redshifts=1,0", "lightcone.z_max=0.05")
    run(tmp_path, *CONE, *step, backend=backend)
    positions, velocities, redshifts, ids = read_cone(tmp_path)
    early, late = read_snapshot(tmp_path, 0), read_snapshot(tmp_path, 1)
    v0, v1 = (each.velocities[ids] / velocity_factor(each.a) for each in (early, late))
    a = 1 / (1 + redshifts[:, None])
    tau, whole = growth(a) - growth(0.5), growth(1.0) - growth(0.5)
    miss = (
        unwrapped(early)[ids] + tau * v0 + tau**2 * (v1 - v0) / (2 * whole) - OBSERVER - positions
    )
    assert np.abs(miss - BOX * np.round(miss / BOX)).max() < 1e-7
    expected = velocity_factor(a) * (v0 + tau * (v1 - v0) / whole)
    np.testing.assert_allclose(velocities, expected, atol=1e-5)


def test_a_thin_shell_matches_a_snapshot(tmp_path):
    """The shell lies in the middle of a step; the snapshot is of a run that ends a step there."""
    thin = ("lightcone.z_min=0.0995", "lightcone.z_max=0.1005", "ic.k_cutoff=0.1")
    run(tmp_path / "cone", *CONE, *thin)
    run(tmp_path / "snapshot", *CONE, *thin, "output.redshifts=0.1,0")
    positions, velocities, _, ids = read_cone(tmp_path / "cone")
    snapshot = read_snapshot(tmp_path / "snapshot")
    miss = positions + OBSERVER - snapshot.positions[ids]
    assert len(ids) > 1000
    # D changes by 0.03% across half of the shell, and by 5% across half of the step.
    assert (miss - BOX * np.round(miss / BOX)).std() < 0.005 * snapshot.displacements.std()
    assert (velocities - snapshot.velocities[ids]).std() < 0.01 * snapshot.velocities.std()


def test_shells_hold_the_particles_and_follow_the_volume(tmp_path):
    edges = [0.06, 0.09, 0.11, 0.13]
    run(tmp_path, *CONE, "lightcone.shell_redshifts=" + ",".join(map(str, edges)))
    positions, _, redshifts, _ = read_cone(tmp_path)
    for shell in range(3):
        delta, header = healpy.read_map(tmp_path / f"shell_{shell:03d}.fits", h=True)
        header = dict(header)
        near, far = distance(edges[shell : shell + 2])
        mean = 4 / 3 * np.pi * (far**3 - near**3) * (SIDE / BOX) ** 3 / 192
        inside = positions[(redshifts >= edges[shell]) & (redshifts < edges[shell + 1])]
        counts = np.bincount(healpy.vec2pix(4, *inside.T), minlength=192)
        np.testing.assert_allclose(delta, counts / mean - 1, atol=1e-8)
        assert (header["Z_MIN"], header["CHI_MAX"]) == pytest.approx((edges[shell], far))
        # Each shell has the volume of ten boxes or more, so little of their structure is left.
        assert abs(delta.mean()) < 0.02
    assert (tmp_path / "wedge.png").read_bytes().startswith(b"\x89PNG")


def test_a_cone_is_part_of_the_full_sky(tmp_path, backend):
    far = ("lightcone.z_min=0.12", "lightcone.z_max=0.14", "lightcone.nside=8")
    run(tmp_path / "sky", *CONE, *far)
    narrow = ("lightcone.half_angle=25", "lightcone.direction=1,-2,2")
    run(tmp_path / "cone", *CONE, *far, *narrow, backend=backend)
    axis = np.array([1, -2, 2]) / 3
    sky, cone = read_cone(tmp_path / "sky")[0], read_cone(tmp_path / "cone")[0]
    inside = sky[sky @ axis >= np.cos(np.radians(25)) * np.linalg.norm(sky, axis=1)]
    np.testing.assert_allclose(np.sort(cone, axis=0), np.sort(inside, axis=0), atol=1e-8)
    whole, part = (healpy.read_map(tmp_path / name / "shell_002.fits") for name in ("sky", "cone"))
    seen = part != healpy.UNSEEN
    assert 10 < seen.sum() < 768 * (1 - np.cos(np.radians(25))) / 2
    np.testing.assert_array_equal(part[seen], whole[seen])


@pytest.mark.unsanitized
def test_angular_power_follows_linear_theory(tmp_path):
    table = ROOT / "configs" / "camb_matterpower_z0.dat"
    run(
        tmp_path,
        *("box.size=1000", "box.particles=64", f"ic.spectrum={table}", "time.steps=4"),
        *("force.suppress_until=off", "output.snapshot=false", "output.lightcone=true"),
        *("lightcone.shell_redshifts=0.085,0.155", "lightcone.particles=false"),
    )
    degrees = np.arange(4, 25)
    measured = healpy.anafast(healpy.read_map(tmp_path / "shell_000.fits"), lmax=24)[degrees]
    z = np.linspace(0.085, 0.155, 200)
    chi, k = distance(z), np.linspace(0.002, 0.2, 400)
    weight = chi**2 / integrate.trapezoid(chi**2, chi) * growth(1 / (1 + z)) / growth(1.0)
    power = np.interp(k, *np.loadtxt(table).T)
    windows = [
        integrate.trapezoid(weight * special.spherical_jn(degree, np.outer(k, chi)), chi)
        for degree in degrees
    ]
    theory = 2 / np.pi * integrate.trapezoid(k**2 * power * np.square(windows), k)
    modes = 2 * degrees + 1
    ratio = np.average(measured / theory, weights=modes)
    print(f"angular power over linear theory: {ratio:.3f} +- {np.sqrt(2 / modes.sum()):.3f}")
    assert abs(ratio - 1) < 3 * np.sqrt(2 / modes.sum())


def test_bits_do_not_depend_on_threads_stops_or_being_watched(tmp_path, backend):
    run(tmp_path / "one", *CONE, *RANGE, "run.threads=1", backend=backend)
    run(tmp_path / "blind", *CONE, *RANGE, "output.lightcone=false", backend=backend)
    stepwise = (*CONE, *RANGE, "run.threads=3", "run.time_limit=0.001", "--resume")
    for status in [75] * 5 + [0]:
        run(tmp_path / "three", *stepwise, backend=backend, status=status)
    one, blind = read_snapshot(tmp_path / "one", 1), read_snapshot(tmp_path / "blind", 1)
    np.testing.assert_array_equal(one.positions, blind.positions)
    np.testing.assert_array_equal(one.velocities, blind.velocities)
    for a, b in zip(read_cone(tmp_path / "one"), read_cone(tmp_path / "three"), strict=True):
        np.testing.assert_array_equal(a, b)
    for shell in range(4):
        a, b = (healpy.read_map(tmp_path / n / f"shell_00{shell}.fits") for n in ("one", "three"))
        np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (["output.redshifts=0.5"], "outside the run"),
        (["ic.redshift=0.5", "lightcone.z_max=1"], "outside the run"),
        (["lightcone.z_min=0.5"], "give lightcone.z_max"),
        (["lightcone.z_max=0.01", "lightcone.shell_redshifts=0,0.02"], "outside the cone"),
        (["lightcone.shell_redshifts=0.01,0.01"], "twice"),
        (["box.size=10", "lightcone.z_max=3"], "boxes away"),
    ],
)
def test_refusals(tmp_path, settings, words):
    done = run(
        tmp_path / "out", "output.lightcone=true", *settings, config=DATA / "small.ini", status=2
    )
    assert words in done.stderr
    assert not (tmp_path / "out").exists()
