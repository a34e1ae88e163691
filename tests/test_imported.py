"""Starts from other codes' files. Particles of our own run, stored as those codes store them, must
go on to where that run ends."""

import h5py
import numpy as np
import pytest
from harness import bullfrog, nearest_image, read_snapshot, run
from theory import CURVED

N, BOX, H, OMEGA_M, REDSHIFT = 16, 80.0, 0.677, 0.302, 49
MASS = 27.7536627 * OMEGA_M * BOX**3 / N**3
MPC = 3.085678e24
KEYS = ("time.steps=3", "output.precision=double", "output.power=false", "output.slice=false")
SITES = np.arange(N**3).reshape(N, N, N)
SHUFFLE = np.random.default_rng(1).permutation(N**3)


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The folder of a run with outputs at its start and at its end."""
    folder = tmp_path_factory.mktemp("own")
    run(folder, *KEYS, f"ic.redshift={REDSHIFT}", f"output.redshifts={REDSHIFT},0")
    return folder


def write(path, start, *, unit=1e3, mass=MASS, speed=None, ids=None, files=1, **groups):
    """Gadget-2's layout in shuffled order, with attributes added or, given None, dropped."""
    ids = (start.ids if ids is None else ids).ravel()
    header = {
        "BoxSize": BOX * unit,
        "Time": start.a,
        "Redshift": 1 / start.a - 1,
        "Omega0": OMEGA_M,
        "OmegaLambda": 1 - OMEGA_M,
        "HubbleParam": H,
        "MassTable": [0, mass, 0, 0, 0, 0],
        "NumPart_Total": np.array([0, N**3, 0, 0, 0, 0], "u4"),
        "NumFilesPerSnapshot": files,
    }
    groups["Header"] = {**header, **groups.get("Header", {})}
    for number, part in enumerate(np.array_split(SHUFFLE, files)):
        name = path.with_suffix(f".{number}.hdf5") if files > 1 else path
        with h5py.File(name, "w") as file:
            for group, values in groups.items():
                kept = {key: value for key, value in values.items() if value is not None}
                file.create_group(group).attrs.update(kept)
            file["PartType1/Coordinates"] = start.positions[part] * unit
            file["PartType1/Velocities"] = start.velocities[part] * (speed or start.a**-0.5)
            file["PartType1/ParticleIDs"] = ids[part].astype("u8")
    return f"ic.snapshot={name}"


def assert_same_end(own, folder, ids=SITES, shift=0.0):
    expected, found = read_snapshot(own, 1), read_snapshot(folder)
    rows = np.argsort(found.ids)[np.argsort(np.argsort(ids.ravel()))]
    np.testing.assert_array_equal(found.ids[rows], ids.ravel())
    error = nearest_image(found.positions[rows] - expected.positions - shift, BOX)
    assert np.abs(error).max() < 1e-8
    np.testing.assert_allclose(found.velocities[rows], expected.velocities, atol=1e-6)


NO_COSMOLOGY = {"Omega0": None, "OmegaLambda": None, "HubbleParam": None}
SWIFT_UNITS = {
    "Unit length in cgs (U_L)": [3.08567758149e24],
    "Unit mass in cgs (U_M)": [1.98841e43],
    "Unit time in cgs (U_t)": [3.08567758149e19],
}
WITHOUT_H = {"unit": 1 / H, "mass": MASS / H}
CODES = {
    "gadget-2, three files": {"files": 3},
    "monofonic": {"unit": 1, "Header": {"Time": [0.02], "NumPart_Total_HighWord": [0] * 6}},
    "gadget-4": {
        "unit": 1,
        "Header": NO_COSMOLOGY,
        "Parameters": {"UnitLength_in_cm": MPC, "Hubble": 100, "HubbleParam": H, "Omega0": OMEGA_M},
    },
    "gadget-4 without h": {
        **WITHOUT_H,
        "Header": NO_COSMOLOGY,
        "Parameters": {"UnitLength_in_cm": MPC, "Hubble": 100 * H, "HubbleParam": 1},
    },
    "monofonic for swift": {**WITHOUT_H, "speed": 1, "Header": NO_COSMOLOGY, "Units": SWIFT_UNITS},
    "swift": {
        **WITHOUT_H,
        "speed": 1,
        "Header": {**NO_COSMOLOGY, "Time": [5e-5], "BoxSize": [BOX / H] * 3},
        "Units": SWIFT_UNITS,
        "Cosmology": {"h": [H], "Omega_cdm": [0.253], "Omega_b": [0.049]},
    },
    "gadget with swift's units": {"unit": 1, "Units": SWIFT_UNITS},
}


@pytest.mark.parametrize("code", CODES)
def test_each_codes_conventions(own, tmp_path, code):
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), **CODES[code])
    done = run(tmp_path / "out", *KEYS, setting, f"cosmology.h={H}")
    assert "warning" not in done.stderr.lower()
    assert_same_end(own, tmp_path / "out")


@pytest.mark.parametrize("layout", ["gadget", "swift"])
def test_our_own_layouts(own, tmp_path, layout, backend):
    start = (f"ic.redshift={REDSHIFT}", f"output.redshifts={REDSHIFT},0", f"output.layout={layout}")
    run(tmp_path / "ic", *KEYS, *start)
    run(tmp_path / "out", *KEYS, f"ic.snapshot={tmp_path}/ic/snapshot_000.hdf5", backend=backend)
    assert_same_end(own, tmp_path / "out", SITES + (layout == "swift"))
    done = bullfrog("run", tmp_path / "out" / "config.ini", f"output.directory={tmp_path}/again")
    assert "warning" not in done.stderr.lower()


# The file's form, and the attributes of its datasets.
STATED = {
    "m/s": (
        {"speed": 1e3 * (1 + REDSHIFT) ** 0.5, "Header": {"UnitVelocity_in_cm_per_s": 100}},
        {},
    ),
    "solar masses": ({"mass": 1e10 * MASS, "Header": {"UnitMass_in_g": 1.989e33}}, {}),
    "peculiar velocities": ({"speed": 1}, {"Velocities": {"a_scaling": 0}}),
    "no h": ({**WITHOUT_H, "Header": {"UnitLength_in_cm": MPC}}, {"Coordinates": {"h_scaling": 0}}),
    "a rounded box": ({"unit": 1000.005}, {}),
}


@pytest.mark.parametrize("units", STATED)
def test_stated_units_overrule_gadgets(own, tmp_path, units):
    form, attributes = STATED[units]
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), **form)
    with h5py.File(tmp_path / "ic.hdf5", "r+") as file:
        for name, values in attributes.items():
            file["PartType1"][name].attrs.update(values)
    run(tmp_path / "out", *KEYS, setting)
    assert_same_end(own, tmp_path / "out")


def test_a_curved_universe_goes_on_from_its_snapshot(tmp_path):
    keys, first = (*KEYS, *CURVED.settings), tmp_path / "first"
    run(first, *keys, f"ic.redshift={REDSHIFT}", f"output.redshifts={REDSHIFT},0")
    run(tmp_path / "out", *keys, f"ic.snapshot={first}/snapshot_000.hdf5")
    assert_same_end(first, tmp_path / "out")


NUMBERINGS = {
    "from 1, x fastest": SITES.transpose() + 1,
    "flipped and rolled": np.roll(SITES.transpose(1, 0, 2)[:, ::-1], (3, 9), (0, 2)),
    "with gaps": SITES * 1000 + 2**40,
    "in tiles": SITES.reshape(2, 2, 2, 8, 8, 8).transpose(0, 3, 1, 4, 2, 5),
    "at random": SHUFFLE * 7,
}


@pytest.mark.parametrize("numbering", NUMBERINGS)
def test_the_lattice_is_recovered_and_ids_are_kept(own, tmp_path, numbering):
    """Half a spacing is a whole cell of the force mesh, so it changes no force."""
    start, shift = read_snapshot(own), np.array([0.5, 0, -3.5]) * BOX / N
    start.positions += shift
    run(tmp_path / "out", *KEYS, write(tmp_path / "ic.hdf5", start, ids=NUMBERINGS[numbering]))
    assert_same_end(own, tmp_path / "out", NUMBERINGS[numbering], shift)


def test_particles_from_no_lattice_need_the_plain_force(tmp_path):
    """The force of one mesh does not ask which site a particle was given."""
    late = tmp_path / "late"
    run(late, *KEYS, "ic.redshift=3", "time.steps=2", "output.redshifts=1,0")
    setting = write(tmp_path / "ic.hdf5", read_snapshot(late), ids=SHUFFLE)
    refusal = run(tmp_path / "sheet", setting, "force.resample=2", status=2)
    assert "force.resample = 1" in refusal.stderr
    run(tmp_path / "out", *KEYS, setting, "time.steps=1")
    assert_same_end(late, tmp_path / "out", SHUFFLE)


def test_units_are_never_guessed(own, tmp_path):
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), mass=0)
    assert "ic.snapshot_unit" in run(tmp_path / "out", setting, status=2).stderr
    run(tmp_path / "out", *KEYS, setting, "ic.snapshot_unit=kpc/h")
    assert_same_end(own, tmp_path / "out")


def test_a_wrong_power_of_a_gets_a_warning(own, tmp_path):
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), speed=1)
    assert "velocities are 0.14" in run(tmp_path / "out", *KEYS, setting).stderr


REFUSED = {
    "box.size, in Mpc/h, is 100": ({}, "box.size=100"),
    "box.particles is 8": ({}, "box.particles=8"),
    "cosmology.omega_m is 0.31": ({}, "cosmology.omega_m=0.31"),
    "cosmology.h is 0.7": ({}, "cosmology.h=0.7"),
    "cosmology.omega_k is 0.1": ({}, "cosmology.omega_k=0.1"),
    "ic.redshift is 9": ({}, "ic.redshift=9"),
    "ic.snapshot_unit contradicts": ({}, "ic.snapshot_unit=Mpc/h"),
    "mass must make up": ({"mass": 0.9 * MASS},),
    "mass implies 0.001 Mpc": ({"Header": {"UnitLength_in_cm": MPC}},),
    "not the scale factor": ({"Header": {"Redshift": 0}},),
    "not that of a cube": ({"Header": {"BoxSize": [8e4, 8e4, 4e4]}},),
    "PartType0": ({"Header": {"NumPart_Total": [5, N**3]}},),
    "counts 4294971392 particles": ({"Header": {"NumPart_Total_HighWord": [0, 1]}},),
    "NAME.0.hdf5": ({"Header": {"NumFilesPerSnapshot": 2, "NumPart_Total": [0, 2 * N**3]}},),
    "holds 0 twice": ({"ids": SITES // 2},),
    "is not finite": ({"speed": np.nan},),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_file_that_does_not_fit_is_refused(own, tmp_path, words):
    form, *settings = REFUSED[words]
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), **form)
    assert words in run(tmp_path / "out", setting, *settings, status=2).stderr


def test_a_damaged_set_is_refused(own, tmp_path):
    setting = write(tmp_path / "ic.hdf5", read_snapshot(own), files=3)
    with h5py.File(tmp_path / "ic.0.hdf5", "a") as file:
        file["PartType1/Masses"] = MASS * (1 + np.arange(len(file["PartType1/ParticleIDs"])) % 2)
    assert "differ in mass" in run(tmp_path / "out", setting, status=2).stderr
    middle = tmp_path / "ic.1.hdf5"
    middle.write_bytes(middle.read_bytes()[:5000])
    assert "ic.1.hdf5: HDF5 cannot open it" in run(tmp_path / "out", setting, status=2).stderr
    middle.unlink()
    assert "ic.1.hdf5: cannot open it" in run(tmp_path / "out", setting, status=2).stderr


NOISE = np.random.default_rng(2).standard_normal((N, N, N))


def write_cubes(path, box=None, **cubes):
    with h5py.File(path, "w") as file:
        file.update(cubes)
        file.attrs.update({"BoxSize": box} if box else {})


def test_noise_under_a_flat_spectrum_is_the_field(tmp_path):
    """Unit white noise has P = (L / N)^3; this table is 2.5^2 times that."""
    k = np.logspace(-3, 0.1, 4)
    np.savetxt(tmp_path / "flat.dat", np.c_[k, 0 * k + 25 * (BOX / N) ** 3 / 4])
    write_cubes(tmp_path / "noise.h5", **{"level/seed7": NOISE.astype("f4"), "k": k})
    write_cubes(tmp_path / "field.h5", BOX, delta=2.5 * NOISE.astype("f4").astype(float))
    lpt = ("time.integrator=lpt", *KEYS[1:])
    run(tmp_path / "a", *lpt, f"ic.noise={tmp_path}/noise.h5", f"ic.spectrum={tmp_path}/flat.dat")
    run(tmp_path / "b", *lpt, f"ic.field={tmp_path}/field.h5")
    first, second = (read_snapshot(tmp_path / name).velocities for name in "ab")
    np.testing.assert_allclose(first, second, atol=1e-8)


BAD_CUBES = {
    "has variance": ("noise", {"noise": 0.3 * NOISE}),
    "2 three-dimensional datasets": ("noise", {"a": NOISE, "b": NOISE}),
    "no three-dimensional dataset /delta": ("field", {"density": NOISE}),
    "of real numbers": ("field", {"delta": NOISE * 1j}),
    "is 16 x 16 x 9": ("field", {"delta": NOISE[:, :, :9]}),
    "BoxSize is 100": ("field", {"delta": NOISE, "box": 100}),
    "/delta[1][2][3] is not finite": ("field", {"delta": np.where(SITES == 291, np.inf, NOISE)}),
}


@pytest.mark.parametrize("words", BAD_CUBES)
def test_a_bad_cube_is_refused(tmp_path, words):
    key, cubes = BAD_CUBES[words]
    write_cubes(tmp_path / "cube.h5", **cubes)
    assert words in run(tmp_path / "out", f"ic.{key}={tmp_path}/cube.h5", status=2).stderr
