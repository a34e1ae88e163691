"""Snapshots in Gadget's binary formats, and with several particle types."""

import struct

import h5py
import numpy as np
import pytest
from estimators import (
    CRITICAL_DENSITY,
    OMEGA_M,
    find_modes,
    measure,
    parse_table,
    power,
    read_table,
)
from gadget_files import Species, write_binary, write_hdf5
from harness import (
    OTHER_CODES,
    ROOT,
    bullfrog,
    nearest_image,
    needs_other_codes,
    read_snapshot,
    run,
)
from numpy.testing import assert_allclose, assert_array_equal

BOX, A, MESH = 80.0, 0.5, 8
MATTER = CRITICAL_DENSITY * OMEGA_M * BOX**3


def scatter(seed, count, mass):
    """Values that single precision holds exactly."""
    random = np.random.default_rng(seed)
    positions = random.integers(0, int(1e3 * BOX), (count, 3)).astype(float)
    velocities = random.integers(-900, 900, (count, 3)).astype(float)
    return Species(positions, velocities, np.arange(count) + 1000 * seed, mass)


# Masses are whole multiples of a unit, so a weighted particle is that many equal ones.
GAS, STARS = 1 + np.arange(300) % 3, np.array([4, 1])
UNIT = np.rint(MATTER / (GAS.sum() + 7 * 512 + STARS.sum()))
MIXED = {
    0: scatter(1, 300, UNIT * GAS),
    1: scatter(2, 512, 7 * UNIT),
    4: scatter(3, 2, UNIT * STARS),
}
DARK = {1: scatter(2, 512, MATTER / 512)}


def expected(species, shift=0.0):
    """P(k) of equal particles; `shift` is the displacement along z for a stored km/s."""
    smallest = min(np.min(one.mass) for one in species)
    unit = UNIT if smallest % UNIT == 0 else smallest
    points = [
        np.repeat(
            one.positions / 1e3 + [0, 0, shift] * one.velocities,
            np.broadcast_to(np.rint(one.mass / unit).astype(int), len(one.ids)),
            axis=0,
        )
        for one in species
    ]
    modes = find_modes(np.concatenate(points), BOX, MESH)
    return power(modes, modes, BOX)


SHIFT = A**0.5 / (A * 100 * np.sqrt(OMEGA_M / A**3 + 1 - OMEGA_M))
FORMS = {
    "1": {},
    "1, big-endian": {"order": ">"},
    "1, doubles": {"real": "f8"},
    "1, long IDs, three files": {"whole": "u8", "files": 3},
    "2": {"form": 2},
    "2, all wide, big-endian, three files": {
        "form": 2,
        "order": ">",
        "real": "f8",
        "whole": "u8",
        "files": 3,
    },
    "gadget-4's 1": {"ntypes": 6},
    "gadget-4's 2, big-endian, two files": {"form": 2, "ntypes": 5, "order": ">", "files": 2},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_binary_form_gives_its_particles_spectra(tmp_path, form):
    path = write_binary(tmp_path / "snap_003", MIXED, 1e3 * BOX, A, **FORMS[form])
    done = bullfrog("power", path, "--multipoles", f"cosmology.omega_m={OMEGA_M}")
    assert "warning" not in done.stderr
    assert_allclose(parse_table(done.stdout)["P0"], expected(MIXED.values(), SHIFT), rtol=1e-9)
    stars = measure(tmp_path / "snap_003", "--type", 4, "--mesh", MESH)
    assert_allclose(stars["P"], expected([MIXED[4]]), rtol=1e-9)


@pytest.mark.parametrize("form", ["1", "2, all wide, big-endian, three files", "gadget-4's 1"])
def test_a_run_starts_from_a_binary_file_as_from_its_twin(tmp_path, form):
    keys = ("time.steps=1", "output.slice=false", "box.particles=8")
    run(tmp_path / "ic", *keys, "ic.redshift=49", "output.redshifts=49,40")
    with h5py.File(tmp_path / "ic" / "snapshot_000.hdf5") as file:
        x, v, ids = (
            file["PartType1"][name][:] for name in ("Coordinates", "Velocities", "ParticleIDs")
        )
    ids = ids.astype("u8") + (2**40 if "wide" in form else 1)
    species = {1: Species(x, v, ids, MATTER / 512)}
    twins = (
        write_hdf5(tmp_path / "ic.hdf5", species, 1e3 * BOX, 0.02),
        write_binary(tmp_path / "ics", species, 1e3 * BOX, 0.02, **FORMS[form]),
    )
    for name, path in zip("ab", twins, strict=True):
        assert "warning" not in run(tmp_path / name, *keys, f"ic.snapshot={path}").stderr
    first, second = (read_snapshot(tmp_path / name) for name in "ab")
    assert_array_equal(second.ids, ids)
    assert_array_equal(second.positions, first.positions)


def overwritten(at, layout, *values):
    return lambda data: (
        data[:at] + struct.pack(layout, *values) + data[at + struct.calcsize(layout) :]
    )


POSITIONS_END = 4 + 256 + 4 + 4 + 12 * 512
DAMAGE = {
    "empty or cut short": ({}, lambda data: b""),
    "cut short: its header record": ({}, lambda data: data[:200]),
    "cut short: its Coordinates record": ({}, lambda data: data[:3000]),
    "cut short: its ParticleIDs record": ({"form": 2}, lambda data: data[:-1]),
    "lacks the Velocities record": ({}, lambda data: data[: POSITIONS_END + 4]),
    "closes with 7": ({}, overwritten(POSITIONS_END, "<I", 7)),
    "counts 2000000000 particles, but": ({}, overwritten(8, "<I", 2_000_000_000)),
    "counts 1.845e+19 particles": ({"ntypes": 2}, overwritten(12, "<q", -1)),
    "counts 513 particles of PartType1": ({}, overwritten(104, "<I", 513)),
    "one of 4294967295 files": (
        {},
        overwritten(104, "<6I", 1024, 0, 0, 0, 0, 0),
        overwritten(128, "<i", -1),
    ),
    "positive BoxSize": ({}, overwritten(132, "<d", 0)),
    "Coordinates[0] is not finite": ({}, overwritten(268, "<f", np.nan)),
    "is it a halo catalogue": ({"form": 2}, overwritten(16, "<I", 80)),
    "nor a snapshot in Gadget's binary": ({}, lambda data: b"# k P\n" + data),
}


@pytest.mark.parametrize("words", DAMAGE)
def test_a_damaged_binary_file_is_named(tmp_path, words):
    form, *changes = DAMAGE[words]
    path = write_binary(tmp_path / "snap", DARK, 1e3 * BOX, A, **form)
    for change in changes:
        path.write_bytes(change(path.read_bytes()))
    message = bullfrog("power", path, status=2).stderr
    assert words in message
    assert str(path) in message


def test_a_missing_or_foreign_part_is_named(tmp_path):
    path = write_binary(tmp_path / "snap", DARK, 1e3 * BOX, A, files=3)
    write_binary(tmp_path / "later", DARK, 1e3 * BOX, 1.0, files=3).rename(tmp_path / "snap.1")
    assert "snap.1: it is from another time" in bullfrog("power", path, status=2).stderr
    (tmp_path / "snap.1").unlink()
    assert "snap.1: cannot open it" in bullfrog("power", path, status=2).stderr
    assert "is a folder" in bullfrog("power", tmp_path, status=2).stderr


@pytest.mark.parametrize(("count", "width"), [(2**30, 4), (2**30, 8), (400_000_000, 4)])
def test_records_too_long_for_their_markers(tmp_path, count, width):
    """The file is sparse. Only its last particle, of another type, is read."""
    star = Species(np.array([[1e3, 79e3, 33e3]]), np.zeros((1, 3)), np.array([1]), 1.0)
    path = write_binary(tmp_path / "snap", {4: star}, 1e3 * BOX, A)
    header = path.read_bytes()[:264]
    for at in 8, 104:
        header = overwritten(at, "<I", count - 1)(header)
    with path.open("wb") as file:
        file.write(overwritten(36, "<d", MATTER / count)(header))
        for last in star.positions, star.velocities, star.ids:
            data = last.astype(f"<f{width}").tobytes()
            marker = struct.pack("<I", len(data) * count % 2**32)
            file.write(marker)
            file.seek(len(data) * (count - 1), 1)
            file.write(data + marker)
    table = measure(path, "--type", 4, "--mesh", 16)
    assert_allclose(table["P"][:4], BOX**3, rtol=1e-3)
    path.unlink()


@pytest.mark.parametrize("files", [1, 3])
def test_types_are_measured_alone_or_by_mass(tmp_path, backend, files):
    path = write_hdf5(tmp_path / "snap.hdf5", MIXED, 1e3 * BOX, A, files=files)
    done = bullfrog("power", path, "--backend", backend)
    assert "warning" not in done.stderr
    assert "types 0, 1, 4, weighted by mass" in done.stdout
    assert_allclose(parse_table(done.stdout)["P"], expected(MIXED.values()), rtol=1e-9)
    for number in 0, 1:
        table = measure(path, "--type", number, "--mesh", MESH, backend=backend)
        assert_allclose(table["P"], expected([MIXED[number]]), rtol=1e-9)


def test_shot_noise_follows_the_moments_of_the_masses(tmp_path):
    path = write_hdf5(tmp_path / "snap.hdf5", MIXED, 1e3 * BOX, A)
    shares = np.concatenate([np.broadcast_to(one.mass, len(one.ids)) for one in MIXED.values()])
    shares = shares / shares.sum()
    pairs, triples = BOX**3 * np.sum(shares**2), BOX**6 * np.sum(shares**3)
    table = measure(path, "--subtract-shot-noise")
    assert_allclose(table["P"], expected(MIXED.values()) - pairs, atol=1e-8 * pairs)
    words = ("--bispectrum", "--triangles", "all", "--bin-width", 1, "--mesh", 32, "--k-max", 0.7)
    raw, table = measure(path, *words), measure(path, *words, "--subtract-shot-noise")
    noise = pairs * (table["P1"] + table["P2"] + table["P3"]) + triples
    assert_allclose(table["B"], raw["B"] - noise, atol=1e-8 * triples)
    assert abs(np.average(table["B"], weights=table["triangles"])) < 0.15 * triples  # Poisson's


def test_what_cannot_be_weighted_or_started_from_is_named(tmp_path):
    path = write_hdf5(tmp_path / "snap.hdf5", MIXED, 1e3 * BOX, A)
    assert "only of types 0, 1, 4" in bullfrog("power", path, "--type", 2, status=2).stderr
    dry = ("box.particles=8", "--dry-run")
    assert "PartType0" in run(tmp_path, f"ic.snapshot={path}", *dry, status=2).stderr
    uneven = {1: scatter(2, 512, MATTER / 512 * np.linspace(0.9, 1.1, 512))}
    start = f"ic.snapshot={write_binary(tmp_path / 'ics', uneven, 1e3 * BOX, A)}"
    assert "differ in mass" in run(tmp_path, start, *dry, status=2).stderr
    with h5py.File(path, "r+") as file:
        file["PartType0/Masses"][5] = -1
    assert "PartType0/Masses[5] is not a mass" in bullfrog("power", path, status=2).stderr
    with h5py.File(path, "r+") as file:
        del file["PartType0/Masses"]
    assert "no mass for PartType0" in bullfrog("power", path, status=2).stderr


@needs_other_codes
def test_other_codes_snapshots_are_read():
    tables = {}
    for path in [*OTHER_CODES.glob("*.hdf5"), *OTHER_CODES.glob("*.gadget?")]:
        if path.stem.endswith("fof"):
            assert "halo catalogue, not a snapshot" in bullfrog("power", path, status=2).stderr
            continue
        done = bullfrog("power", path, "--multipoles", f"cosmology.omega_m={OMEGA_M}")
        assert "warning" not in done.stderr
        tables[path.name] = parse_table(done.stdout)
    for column in "k", "P0", "P2":
        twins = (tables[f"gadget4_ic_32.{ending}"][column] for ending in ("hdf5", "gadget2"))
        assert_allclose(*twins, rtol=1e-5)


@needs_other_codes
def test_a_run_from_2lptics_file_agrees_with_ours_from_its_seed(tmp_path):
    keys = (
        "box.size=128",
        "box.particles=32",
        "ic.redshift=49",
        "output.redshifts=49,0",
        "time.steps=3",
        "output.slice=false",
    )
    seeded = (
        "ic.seed=12345",
        f"ic.spectrum={ROOT}/configs/camb_matterpower_z0.dat",
        "cosmology.sigma8=0.815",
        "ic.lpt_order=2",
    )
    run(tmp_path / "ours", *keys, *seeded)
    done = run(tmp_path / "theirs", *keys, f"ic.snapshot={OTHER_CODES}/2lptic_32.gadget1")
    assert "warning" not in done.stderr
    ours, theirs = (read_snapshot(tmp_path / name) for name in ("ours", "theirs"))
    error = nearest_image(theirs.positions - ours.positions, 128)
    assert error.std() < 2e-3 * ours.displacements.std()
    assert_allclose(
        *(read_table(tmp_path / name, "power", 1)["P"] for name in ("ours", "theirs")), rtol=5e-3
    )


@needs_other_codes
@pytest.mark.parametrize(
    "name",
    [
        "monofonic_32.hdf5",
        "gadget4_ic_32.hdf5",
        "gadget4_ic_32.gadget2",
        "monofonic_32_radiation.hdf5",
    ],
)
def test_only_the_start_with_radiation_is_warned_of(tmp_path, name):
    keys = ("box.size=128", "box.particles=32", f"ic.snapshot={OTHER_CODES / name}", "--dry-run")
    message = run(tmp_path, *keys).stderr
    assert "about 1.8% high" in message if "radiation" in name else "warning" not in message
