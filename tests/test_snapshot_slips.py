"""Snapshots that are incomplete, compressed, in mixed units, or from another universe."""

import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import h5py
import hdf5plugin
import numpy as np
import pytest
from estimators import CRITICAL_DENSITY, OMEGA_M, measure, parse_table, read_table
from gadget_files import H, Species, write_hdf5
from harness import BUILD, ROOT, bullfrog, environment, lattice, run, write_field
from numpy.testing import assert_allclose, assert_array_equal

N, BOX, A = 16, 8e4, 0.02  # in kpc/h
MASS = CRITICAL_DENSITY * OMEGA_M * (BOX / 1e3 / N) ** 3
JITTER = np.random.default_rng(5).normal(0, 0.02 * BOX / N, (N**3, 3))
DARK = Species((lattice(N, BOX) + JITTER) % BOX, 0 * JITTER, np.arange(N**3), MASS)
UNITS = {"UnitLength_in_cm": 3.085678e21}
COORDINATES = "PartType1/Coordinates"


def write(path, one=DARK, **groups):
    groups["Header"] = {**UNITS, **groups.get("Header", {})}
    return write_hdf5(path, {1: one}, BOX, A, **groups)


def plan(path, *keys, **options):
    """What a dry run from the file says."""
    return run(path.parent / "out", f"ic.snapshot={path}", *keys, "--dry-run", **options).stderr


def store_again(path, name=COORDINATES, **options):
    with h5py.File(path, "r+") as file:
        file.create_dataset(name, data=file.pop(name)[:], **options)


def bare_environment(home, **extra):
    """One that leads to no Python."""
    hints = ("HDF5_", "PYTHON", "VIRTUAL_ENV", "CONDA")
    kept = {key: value for key, value in environment().items() if not key.startswith(hints)}
    return {**kept, "PATH": "/nowhere", "HOME": str(home), **extra}


@pytest.fixture
def plain(tmp_path):
    return measure(write(tmp_path / "plain.hdf5"))["P"]


# These two plugins never free their own context.
LEAKING = [pytest.param(name, marks=pytest.mark.unsanitized) for name in ("Blosc", "Blosc2")]


@pytest.mark.parametrize("plugin", [*LEAKING, "Zstd", "LZ4"])
def test_hdf5plugins_filters_are_found(tmp_path, plain, plugin):
    path = write(tmp_path / "snap.hdf5")
    store_again(path, **getattr(hdf5plugin, plugin)())
    site = Path(hdf5plugin.PLUGIN_PATH).parents[1]
    (tmp_path / "env/lib/python3.99").mkdir(parents=True)
    (tmp_path / "env/lib/python3.99/site-packages").symlink_to(site)
    (tmp_path / "env/bin").mkdir()
    for hint in {"PATH": f"/nowhere:{tmp_path}/env/bin"}, {"PYTHONPATH": str(site)}:
        done = bullfrog("power", path, env=bare_environment(tmp_path, **hint))
        assert_array_equal(parse_table(done.stdout)["P"], plain)


@pytest.mark.unsanitized
def test_python_finds_its_own_hdf5plugin(tmp_path, plain):
    store_again(write(tmp_path / "snap.hdf5"), **hdf5plugin.Blosc())
    (tmp_path / "bullfrog").mkdir()
    sources = (ROOT / "python" / "bullfrog").glob("*.py")
    for path in [*sources, BUILD / "libbullfrog.so", BUILD / "bullfrog"]:
        (tmp_path / "bullfrog" / path.name).symlink_to(path)

    def python(*words):
        env = bare_environment(tmp_path)
        return subprocess.check_output([sys.executable, *words], env=env, cwd=tmp_path, text=True)

    for first in "", "import hdf5plugin; ":
        script = first + "import bullfrog; print(*bullfrog.measure('snap.hdf5')['P'])"
        assert_allclose(np.array(python("-c", script).split(), float), plain, rtol=1e-11)
    assert_array_equal(parse_table(python("-m", "bullfrog", "power", "snap.hdf5"))["P"], plain)


def test_a_missing_filter_is_named_where_it_is_needed(tmp_path, plain):
    path, env = write(tmp_path / "snap.hdf5"), bare_environment(tmp_path)
    store_again(path, "PartType1/Velocities", **hdf5plugin.Blosc())
    assert_array_equal(parse_table(bullfrog("power", path, env=env).stdout)["P"], plain)
    message = plan(path, env=env, status=2)
    assert "Velocities is compressed with Blosc (HDF5 filter 32001)" in message
    assert "pip install hdf5plugin" in message
    setting = write_field(tmp_path / "field.hdf5", np.zeros((N, N, N)))
    store_again(tmp_path / "field.hdf5", "delta", **hdf5plugin.Blosc())
    assert "Blosc" in run(tmp_path / "out", setting, env=env, status=2).stderr


def test_a_filter_that_the_writer_skipped_is_not_needed(tmp_path, plain):
    path = write(tmp_path / "snap.hdf5")
    store_again(path, compression=400, allow_unknown_filter=True)
    assert_array_equal(measure(path)["P"], plain)


def test_a_virtual_snapshot_needs_all_its_parts(tmp_path, plain):
    path = write(tmp_path / "snap.hdf5")
    layout = h5py.VirtualLayout((N**3, 3), float)
    for number, rows in enumerate([slice(0, 1000), slice(1000, None)]):
        with h5py.File(tmp_path / f"part{number}.hdf5", "w") as file:
            file["x"] = DARK.positions[rows]
            layout[rows] = h5py.VirtualSource(f"part{number}.hdf5", "x", file["x"].shape)
    with h5py.File(path, "r+") as file:
        del file[COORDINATES]
        file.create_virtual_dataset(COORDINATES, layout)
    assert_array_equal(measure(path)["P"], plain)
    part = tmp_path / "part1.hdf5"
    (tmp_path / "elsewhere").mkdir()
    part.rename(tmp_path / "elsewhere" / part.name)
    assert "its part part1.hdf5 is missing" in bullfrog("power", path, status=2).stderr
    assert "its part part1.hdf5 is missing" in plan(path, status=2)
    done = bullfrog("power", path, env=environment(HDF5_VDS_PREFIX="${ORIGIN}/elsewhere"))
    assert_array_equal(parse_table(done.stdout)["P"], plain)
    h5py.File(part, "w").close()
    assert "part1.hdf5: it lacks x" in bullfrog("power", path, status=2).stderr


@pytest.mark.parametrize("linked", ["PartType1", "PartType1/Velocities", "Header"])
def test_a_broken_external_link_is_named(tmp_path, plain, linked):
    path = write(tmp_path / "snap.hdf5")
    with h5py.File(path, "r+") as file:
        del file[linked]
        file[linked] = h5py.ExternalLink("plain.hdf5", linked)
    assert_array_equal(measure(path)["P"], plain)
    (tmp_path / "plain.hdf5").unlink()
    assert "in plain.hdf5, which is missing" in plan(path, status=2)


def test_external_storage_must_be_whole(tmp_path, plain):
    path, raw = write(tmp_path / "snap.hdf5"), tmp_path / "raw"
    raw.touch()
    store_again(path, external=[(raw, 16, h5py.h5f.UNLIMITED)])
    assert_array_equal(measure(path)["P"], plain)
    os.truncate(raw, raw.stat().st_size - 8)
    assert "raw, which is cut short" in bullfrog("power", path, status=2).stderr
    raw.unlink()
    assert "raw, which is missing" in bullfrog("power", path, status=2).stderr


def test_a_dataset_in_a_newer_format_is_not_called_absent(tmp_path):
    """Its layout message is given a version that no HDF5 has."""
    path = write(tmp_path / "snap.hdf5")
    with h5py.File(path) as file:
        layout = b"\x03\x01" + file[COORDINATES].id.get_offset().to_bytes(8, "little")
    path.write_bytes(path.read_bytes().replace(layout, b"\x63" + layout[1:]))
    message = bullfrog("power", path, status=2).stderr
    assert "Coordinates is there, but HDF5" in message
    assert "newer format" in message


def test_particles_that_were_never_written_are_questioned(tmp_path):
    positions = np.where(DARK.ids[:, None] < 3000, DARK.positions, 0)
    path = write(tmp_path / "snap.hdf5", replace(DARK, positions=positions))
    assert "exactly at the origin" in bullfrog("power", path).stderr
    assert "exactly at the origin" in plan(path, status=2)


@pytest.mark.parametrize("factor", [1e-3, 1e3, 1e-6, 1e-3 / H, H, 1 / H, 1 / BOX])
@pytest.mark.parametrize("subsample", [1, 5])
def test_coordinates_in_another_unit_than_the_box_are_refused(tmp_path, factor, subsample):
    """A subsample has too little mass to tell it from a part that was cut out."""
    rows = slice(None, None, subsample)
    one = Species(factor * DARK.positions[rows], DARK.velocities[rows], DARK.ids[rows], MASS)
    path = write(tmp_path / "snap.hdf5", one)
    status = 0 if subsample > 1 and factor in (H, 1 / BOX) else 2
    assert "both in the same unit?" in bullfrog("power", path, status=status).stderr
    assert "both in the same unit?" in plan(path, status=2)


@pytest.mark.parametrize(("corner", "side"), [(0, 0.5), (0, H), (0.3, 0.4)])
def test_a_part_of_a_box_is_measured_with_a_warning(tmp_path, corner, side):
    rows = (np.abs(DARK.positions / BOX - corner - side / 2) < side / 2).all(axis=1)
    one = Species(DARK.positions[rows], DARK.velocities[rows], DARK.ids[rows], MASS)
    assert "rest counts as empty" in bullfrog("power", write(tmp_path / "cut.hdf5", one)).stderr


RIGHT = {
    "centred": DARK.positions - BOX / 2,
    "shifted": DARK.positions + BOX / 2,
    "never wrapped": lattice(N, BOX) + 50 * JITTER,
    "a pancake": DARK.positions * [0.01, 1, 1],
    "a lattice": lattice(N, BOX),
}


@pytest.mark.parametrize("name", RIGHT)
def test_coordinates_that_fill_the_box_get_no_warning(tmp_path, name):
    path = write(tmp_path / "snap.hdf5", replace(DARK, positions=RIGHT[name]))
    assert "warning" not in bullfrog("power", path).stderr


@pytest.mark.parametrize(("redshift", "status"), [(0.01, 0), (0.05, 0), (0.1, 0), (0.5, 2), (3, 2)])
def test_physical_coordinates_are_named(tmp_path, redshift, status):
    a = 1 / (1 + redshift)
    right = write_hdf5(tmp_path / "right.hdf5", {1: DARK}, BOX, a)
    assert "warning" not in bullfrog("power", right).stderr
    path = write_hdf5(
        tmp_path / "snap.hdf5", {1: replace(DARK, positions=a * DARK.positions)}, BOX, a
    )
    assert "physical, not comoving" in bullfrog("power", path, status=status).stderr


@pytest.mark.parametrize("offset", [0, JITTER, JITTER + BOX / N / 2])
def test_a_lattices_empty_slab_is_not_taken_for_physical_coordinates(tmp_path, offset):
    one = replace(DARK, positions=lattice(N, BOX) + offset)
    path = write_hdf5(tmp_path / "snap.hdf5", {1: one}, BOX, one.positions.max() / BOX)
    assert "warning" not in bullfrog("power", path).stderr


def test_a_part_that_is_a_copy_of_another_is_refused(tmp_path):
    path = write(tmp_path / "snap.hdf5", files=4)
    path.write_bytes((tmp_path / "snap.1.hdf5").read_bytes())
    assert (
        "files 1 and 3 of its set begin with the same" in bullfrog("power", path, status=2).stderr
    )
    assert "is a copy" in plan(path, status=2)


def test_a_zooms_fine_particles_get_no_warning(tmp_path):
    fine = replace(DARK, positions=0.1 * DARK.positions, mass=1e-3 * MASS)
    path = write_hdf5(tmp_path / "zoom.hdf5", {1: fine, 2: DARK}, BOX, A)
    assert "warning" not in bullfrog("power", path, "--type", 1).stderr


def test_a_mass_below_omega0_has_one_message_for_any_key(tmp_path):
    path = write(tmp_path / "ics.hdf5", replace(DARK, mass=MASS * 0.2926 / OMEGA_M))
    (message,) = {plan(path, f"cosmology.omega_m={m}", status=2) for m in (OMEGA_M, 0.2926)}
    assert "differ by 3%, as with massive neutrinos or missing gas" in message
    assert "make them agree" not in message
    write(path, replace(DARK, mass=0.9953 * MASS))
    assert "differ by 0.47%" in plan(path)
    write(path, replace(DARK, mass=1e10 * MASS))
    assert "are its masses in 1e10 Msun/h" in plan(path, status=2)


def test_the_files_dark_energy_is_taken(tmp_path):
    keys = ("time.steps=3", "output.precision=double", "output.slice=false", "ic.redshift=9")
    universe = ("cosmology.w0=-0.7", "cosmology.wa=0.2")
    run(tmp_path / "first", *keys, *universe, "output.redshifts=9,0")
    path = tmp_path / "first" / "snapshot_000.hdf5"
    assert "warning" not in run(tmp_path / "next", *keys, f"ic.snapshot={path}").stderr
    found = read_table(tmp_path / "next", "power")["P"]
    assert_allclose(found, read_table(tmp_path / "first", "power", 1)["P"], rtol=1e-8)
    assert "warning" not in plan(path, *universe)
    assert "cosmology.wa = 0 is used, but" in plan(path, "cosmology.wa=0")
    words = ("--multipoles", "cosmology.w0=-1", "cosmology.h=0.7", "cosmology.omega_m=0.25")
    assert bullfrog("power", path, *words).stderr.count("warning") == 3


SAID = {
    "cosmology.w0 = -0.9, as": {"Cosmology": {"w_0": [-0.9]}},
    "cosmology.wa = 0.1, as": {"Parameters": {"wa": 0.1}},
    "/Parameters/Omega0 is 0.25": {"Parameters": {"Omega0": 0.25}},
    "radiation in the background (Omega_r = 9.1e-05)": {"Header": {"OmegaLambda": 0.697909}},
    "radiation in the background (Omega_r = 5e-05)": {"Cosmology": {"Omega_r": [5e-5]}},
    "massive neutrinos (Omega_nu = 0.0014)": {"Cosmology": {"Omega_nu_0": [0.0014]}},
    "1 - Omega0 - OmegaLambda = 0.003": {"Header": {"OmegaLambda": 0.695}},
}


@pytest.mark.parametrize("words", SAID)
def test_what_a_file_says_of_its_universe_is_not_dropped(tmp_path, words):
    assert words in plan(write(tmp_path / "ics.hdf5", **SAID[words]))


@pytest.mark.parametrize("omega_lambda", [0.698, np.float32(0.698), 0.69799, 0.6981, 0.6979])
def test_a_rounded_header_is_not_taken_for_radiation(tmp_path, omega_lambda):
    assert "warning" not in plan(write(tmp_path / "ics.hdf5", Header={"OmegaLambda": omega_lambda}))


@pytest.mark.parametrize(
    "name", ["ics_z49", "ics_z50", "ics_a0.02", "snap_099", "z127/ics", "ics_z127"]
)
def test_a_redshift_in_the_name_must_be_the_headers(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    message = bullfrog("power", write(tmp_path / f"{name}.hdf5", files=2)).stderr
    assert "name says redshift 127" in message if name == "ics_z127" else "warning" not in message


def test_swifts_units_beside_gadgets_over_h_get_no_warning(tmp_path, plain):
    without_h = replace(DARK, positions=DARK.positions / H, mass=MASS / H)
    units = {"Unit length in cgs (U_L)": [3.085678e21], "Unit mass in cgs (U_M)": [1.989e43]}
    over_h = {"UnitLength_in_cm": 3.085678e21 * H, "UnitMass_in_g": 1.989e43 * H}
    path = tmp_path / "snap.hdf5"
    write_hdf5(path, {1: without_h}, BOX / H, A, Units=units, Parameters=over_h)
    done = bullfrog("power", path)
    assert "warning" not in done.stderr
    assert_allclose(parse_table(done.stdout)["P"], plain, rtol=1e-8)
