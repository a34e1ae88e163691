"""Fields and noise: their formats, their redshift, and what is asked of them."""

import io
import re
import struct
import zlib

import h5py
import numpy as np
import pytest
from harness import DATA, OTHER_CODES, ROOT, bullfrog, needs_other_codes, read_snapshot, run
from theory import CURVED

N, BOX = 16, 200.0
KEYS = (f"box.size={BOX}", f"box.particles={N}", "run.threads=1")
LPT = (*KEYS, "time.integrator=lpt", "ic.lpt_order=1", "output.precision=double")
NOISE = np.random.default_rng(1).standard_normal((N, N, N)).astype("f4").astype(float)
CAMB = ROOT / "configs" / "camb_matterpower_z0.dat"


def modes(side):
    return np.array(np.meshgrid(*[np.fft.fftfreq(side, 1 / side)] * 3, indexing="ij"))


def filtered(cube, factor):
    return np.fft.ifftn(np.fft.fftn(cube) * factor).real


def with_fixed_amplitudes(noise):
    return filtered(noise, noise.size**0.5 / np.abs(np.fft.fftn(noise)))


def without_nyquist_planes(noise):
    return filtered(noise, np.abs(modes(len(noise))).max(axis=0) < len(noise) / 2)


def linear_field(noise, box=BOX):
    """With CAMB's spectrum, which has sigma8 = 0.815."""
    k = 2 * np.pi / box * np.linalg.norm(modes(len(noise)), axis=0)
    power = np.exp(np.interp(np.log(k + 1e-30), *np.log(np.loadtxt(CAMB).T)))
    return filtered(noise, (k > 0) * np.sqrt(power * noise.size / box**3))


FIELD = linear_field(with_fixed_amplitudes(NOISE))


def npy(cube, version=None):
    stream = io.BytesIO()
    np.lib.format.write_array(stream, cube, version)
    return stream.getvalue()


def grafic(noise, order="<", marker="i", real="f4"):
    """As MUSIC writes it for grafic: negated, with x fastest."""
    records = [struct.pack(f"{order}4i", *noise.shape, 7)]
    records += [(-plane).astype(order + real).tobytes() for plane in noise.T]
    lengths = [struct.pack(order + marker, len(record)) for record in records]
    return b"".join(n + record + n for n, record in zip(lengths, records, strict=True))


def music_cache(noise, order="<", real="f4"):
    return struct.pack(f"{order}3I", *noise.shape) + noise.astype(order + real).tobytes()


def save(path, cube, attributes=None, place="delta"):
    if isinstance(cube, bytes):
        path.write_bytes(cube)
    elif path.suffix == ".npy":
        np.save(path, cube)
    else:
        with h5py.File(path, "w") as file:
            file["delta"] = cube
            file.create_group("Header")
            (file[place] if place in file else file.create_group(place)).attrs.update(
                attributes or {}
            )
    return path


def plan(*settings, status=0):
    """What a dry run says."""
    done = bullfrog("run", DATA / "small.ini", *KEYS, *settings, "--dry-run", status=status)
    return done.stderr + done.stdout


def warnings_in(text):
    return [line for line in text.splitlines() if "warning" in line.lower()]


def sigma8_in(text, topic):
    return float(re.search(topic + r":.*sigma8 = (\S+) today", text)[1])


FORMATS = {
    "npy": npy(NOISE),
    "npy-2-big-single": npy(NOISE.astype(">f4"), (2, 0)),
    "npy-3-fortran-single": npy(np.asfortranarray(NOISE, "<f4"), (3, 0)),
    "npy-fortran-big": npy(np.asfortranarray(NOISE, ">f8")),
    "grafic": grafic(NOISE),
    "grafic-big-double": grafic(NOISE, ">", real="f8"),
    "grafic-long-markers": grafic(NOISE, marker="q", real="f8"),
    "grafic-big-long-markers": grafic(NOISE, ">", "q"),
    "cache": music_cache(NOISE),  # its first word is 16, as is grafic's
    "cache-big-double": music_cache(NOISE, ">", "f8"),
}


@pytest.fixture(scope="module")
def velocities_of_noise(tmp_path_factory):
    folder = tmp_path_factory.mktemp("noise")
    run(folder / "out", *LPT, f"ic.noise={save(folder / 'noise.h5', NOISE)}")
    return read_snapshot(folder / "out").velocities


@pytest.mark.parametrize("form", FORMATS)
def test_each_format_gives_the_noise_of_the_hdf5_file(tmp_path, velocities_of_noise, form):
    done = run(tmp_path / "out", *LPT, f"ic.noise={save(tmp_path / 'cube', FORMATS[form])}")
    assert not warnings_in(done.stderr)
    np.testing.assert_array_equal(read_snapshot(tmp_path / "out").velocities, velocities_of_noise)


def test_a_wave_in_fortrans_order_keeps_its_axis_and_sign(tmp_path, backend):
    """delta = A cos(k x) has psi = -A sin(k x) / k."""
    k = 2 * np.pi / BOX
    phase = k * np.indices((N, N, N))[0] * BOX / N
    path = save(tmp_path / "wave.npy", np.asfortranarray(0.1 * np.cos(phase)))
    done = run(tmp_path / "out", *LPT, f"ic.field={path}", backend=backend)
    assert not warnings_in(done.stderr)
    expected = np.outer(-0.1 * np.sin(phase) / k, [1, 0, 0])
    np.testing.assert_allclose(read_snapshot(tmp_path / "out").displacements, expected, atol=1e-10)


def npz():
    stream = io.BytesIO()
    np.savez(stream, NOISE)
    return stream.getvalue()


def altered(data, at, new):
    return data[:at] + new + data[at + len(new) :]


WITH_NAN = NOISE.copy()
WITH_NAN[1, 2, 3] = np.nan
BAD_FILES = [
    (b"", "empty"),
    (NOISE.tobytes(), "not an HDF5 file, a .npy file"),
    (npz(), ".npz"),
    (npy(NOISE)[:-1], "cut short"),
    (npy(NOISE)[:40], "cut short"),
    (npy(NOISE) * 2, "too long"),
    (altered(npy(NOISE), 6, b"\4"), "version 4"),
    (altered(npy(NOISE, (2, 0)), 8, b"\xff" * 4), "claims 4294967295"),
    (npy(NOISE).replace(b"False", b"Maybe"), "damaged"),
    (npy(NOISE).replace(b"(16, 16, 16), }" + 9 * b" ", b"(16, 16, 99999999999), }"), "99999999999"),
    (npy(NOISE + 0j), "<c16"),
    (npy(NOISE.astype("<f2")), "<f2"),
    (npy(NOISE.astype("<i8")), "<i8"),
    (npy(np.zeros((4, 4, 4), "f4,f4")), "a structure"),
    (npy(NOISE.ravel()), "shape is (4096,)"),
    (npy(NOISE[..., None]), "shape is (16, 16, 16, 1)"),
    (npy(NOISE[:, :, :9]), "16 x 16 x 9 but box.particles is 16"),
    (npy(np.asfortranarray(WITH_NAN)), "[1][2][3] is not finite"),
    (grafic(NOISE)[:-600], "cut short"),
    (grafic(NOISE[:8, :8, :8]), "8 x 8 x 8"),
    (altered(grafic(NOISE), 4, b"\xff" * 12), "claims 4294967295 x"),
    (altered(grafic(NOISE), 24 + 5 * 1032, b"\1"), "record of plane 5"),
    (struct.pack("<4i8fi", 44, N, N, N, *[1] * 8, 44), "ic_deltab"),
    (music_cache(NOISE)[:-4], "cut short"),
    (struct.pack("<3I", *[60000] * 3), "cut short"),
]


@pytest.mark.parametrize(("data", "words"), BAD_FILES, ids=[words for _, words in BAD_FILES])
def test_a_bad_file_is_refused_by_name(tmp_path, data, words):
    said = plan(f"ic.noise={save(tmp_path / 'cube.bin', data)}", status=2)
    assert words in said.split("cube.bin: ")[-1]
    assert "ic.noise" in said and "cube.bin: " in said


def test_a_file_of_noise_is_no_field(tmp_path):
    assert "as ic.noise" in plan(f"ic.field={save(tmp_path / 'a', grafic(NOISE))}", status=2)


def test_a_field_is_grown_from_its_redshift(tmp_path, backend):
    early = FIELD * CURVED.growth(0.02) / CURVED.growth(1)
    fields = {
        "today": save(tmp_path / "today.h5", FIELD),
        "early": save(tmp_path / "early.h5", early, {"Redshift": 49}),
    }
    for name, path in fields.items():
        done = run(tmp_path / name, *LPT, *CURVED.settings, f"ic.field={path}", backend=backend)
        assert not warnings_in(done.stderr)
    today, grown = (read_snapshot(tmp_path / name).displacements for name in fields)
    np.testing.assert_allclose(grown, today, atol=1e-6)
    today, grown = (np.loadtxt(tmp_path / name / "power_000.txt") for name in fields)
    np.testing.assert_allclose(grown, today, rtol=1e-6)


def as_the_first_release_wrote_it(folder):
    """Its checkpoint has format 1: no rule for the steps, no r.m.s., and no ic.field_redshift."""
    data = (folder / "checkpoint.bin").read_bytes()
    magic, _, *counts, length = struct.unpack("<8s7q", data[:64])
    record = re.sub(rb"field_redshift = .*\n", b"", data[68 : 68 + length])
    parts = [struct.pack("<8s7q", magic, 1, *counts, len(record)), record]
    start = b"".join(part + struct.pack("<I", zlib.crc32(part)) for part in parts)
    (folder / "checkpoint.bin").write_bytes(start + data[68 + length + 4 + 2 * 12 :])
    (folder / "config.ini").write_bytes(record)


@pytest.mark.parametrize("is_old", [False, True])
def test_a_resumed_field_keeps_the_redshift_that_it_began_with(tmp_path, is_old):
    field = save(tmp_path / "field.h5", FIELD / 40, {"Redshift": 49})
    keys = (*LPT, f"ic.field={field}", "output.redshifts=2,1,0.5,0")
    began = ["ic.field_redshift=0"] * is_old
    run(tmp_path / "whole", *keys, *began)
    run(tmp_path / "parts", *keys, *began, "run.time_limit=1e-9", status=75)
    if is_old:
        as_the_first_release_wrote_it(tmp_path / "parts")
    run(tmp_path / "parts", *keys, "--resume", "run.time_limit=1e-9", status=75)
    said = run(tmp_path / "parts", *keys, "--resume").stderr
    assert "resuming" in said and ("took ic.field to be at z = 0" in said) == is_old
    whole, parts = (np.loadtxt(tmp_path / name / "power_003.txt") for name in ("whole", "parts"))
    np.testing.assert_array_equal(parts, whole)


def test_a_runs_own_early_density_is_grown_and_its_window_named(tmp_path):
    """In the first bin, PCS takes sinc^8(k d / 2) = 8% of the power."""
    run(tmp_path / "a", *LPT, "ic.fixed=true", "output.redshifts=49,0", "output.density=true")
    done = run(tmp_path / "b", *LPT, f"ic.field={tmp_path / 'a' / 'density_000.hdf5'}")
    (warning,) = warnings_in(done.stderr)
    assert "AssignmentOrder is 4), which takes 57%" in warning
    k, *_, linear = np.loadtxt(tmp_path / "a" / "power_001.txt")[0]
    window = np.sinc(k * BOX / N / (2 * np.pi)) ** 8
    grown = np.loadtxt(tmp_path / "b" / "power_000.txt")[0, -1]
    assert grown == pytest.approx(linear * window, rel=0.02)


# Each is tried in an Einstein-de Sitter universe, where D = a.
STATEMENTS = {
    "key": ("d.npy", {}, "delta", ["ic.field_redshift=49"], 0.02, None),
    "name": ("d_z49.npy", {}, "delta", [], 0.02, None),
    "a in name": ("d_a0.02.h5", {}, "delta", [], 0.02, None),
    "root": ("d.h5", {"redshift": 49}, "/", [], 0.02, None),
    "scale factor": ("d.h5", {"ScaleFactor": 0.02}, "delta", [], 0.02, None),
    "Gadget's Time": ("d.h5", {"Time": 0.02}, "Header", [], 0.02, None),
    "SWIFT's Time": ("d.h5", {"Time": 5e-5, "Scale-factor": [0.02]}, "Header", [], 0.02, None),
    "all agree": ("z49.h5", {"Redshift": 49.0001}, "delta", ["ic.field_redshift=49"], 0.02, None),
    "capital Z": ("d.h5", {"Z": 49}, "delta", [], 0.02, None),
    "any spelling": ("d.h5", {"Scale_Factor": 0.02}, "delta", [], 0.02, None),
    "header": ("d.h5", {"redshift": 49}, "header", [], 0.02, None),
    "parameters": ("d.h5", {"Redshift": 49}, "Parameters", [], 0.02, None),
    "cosmology": ("d.h5", {"A_EXP": 0.02}, "my_cosmology", [], 0.02, None),
    "another group": ("d.h5", {"Redshift": 49}, "Halos", [], 1, None),
    "a wall time": ("d.h5", {"time": 0.85}, "/", [], 1, None),
    "a date": ("d.h5", {"time": "2026-01-01"}, "/", [], 1, None),
    "an amplitude": ("d.h5", {"A": 0.9}, "delta", [], 1, None),
    "late name": ("d_z0.3.npy", {}, "delta", [], 1 / 1.3, None),
    "very late name": ("d_z0.05.npy", {}, "delta", [], 1 / 1.05, None),
    "a mock's name": ("mock_z0.25.h5", {}, "delta", [], 1, "scaled to z = 0 already, which gives"),
    "rounded zero": ("d.h5", {"Redshift": -2e-16}, "delta", [], 1, None),
    "key wins": ("d.h5", {"Redshift": 9}, "delta", ["ic.field_redshift=49"], 0.02, "Redshift"),
    "attribute wins": ("z9.h5", {"Redshift": 49}, "delta", [], 0.02, "its name gives z = 9"),
    "two attributes": ("d.h5", {"Redshift": 49, "a": 0.5}, "delta", [], 0.02, "attribute a"),
    "a word": ("d.h5", {"Redshift": "early"}, "delta", [], 1, "not one number"),
    "an age": ("d.h5", {"Time": 13.8}, "delta", [], 1, "attribute Time"),
    "unclear name": ("d_z05.npy", {}, "delta", [], 1, "several ways"),
    "scaled already": ("d.h5", {"Redshift": 49}, "delta", [], 1, "scaled to z = 0 already"),
}


@pytest.mark.parametrize("statement", STATEMENTS)
def test_a_stated_redshift_is_believed_or_questioned(tmp_path, statement):
    name, attributes, place, keys, a, doubt = STATEMENTS[statement]
    path = save(tmp_path / name, a * FIELD, attributes, place)
    # The same omega_m h as the table's, and so nearly its shape.
    universe = ("cosmology.omega_m=1", "cosmology.h=0.2", "output.snapshot=false")
    said = plan(f"ic.field={path}", *universe, *keys)
    assert sigma8_in(said, "linear field") == pytest.approx(0.815, rel=0.15)
    found = [line for line in warnings_in(said) if "ic.field" in line]
    assert [doubt in line for line in found] == ([True] if doubt else [])


@pytest.mark.parametrize(
    ("name", "attributes", "stored", "today"),
    [("d_z1.h5", {}, 0.63, 1.035), ("d.h5", {"Redshift": 0.5}, 0.815, 1.055)],
)
def test_a_doubtful_redshift_that_is_used_has_both_readings(
    tmp_path, name, attributes, stored, today
):
    said = plan(f"ic.field={save(tmp_path / name, FIELD * stored / 0.815, attributes)}")
    (warning,) = warnings_in(said)
    readings = re.search(r"is used and gives sigma8 = (\S+) today.* give (\S+);", warning).groups()
    assert [float(word) for word in readings] == pytest.approx([today, stored], rel=0.025)
    assert sigma8_in(said, "linear field") == pytest.approx(today, rel=0.025)


@pytest.mark.parametrize("name", ["redshift", "Header/z"])
def test_a_dataset_of_one_number_is_a_statement_and_an_axis_is_none(tmp_path, name):
    path = save(tmp_path / "d.h5", FIELD * 0.7726)
    with h5py.File(path, "r+") as file:
        file[name], file["z"] = 0.5, np.arange(N)
    said = plan(f"ic.field={path}")
    assert "redshift 0.5 (its dataset" in said and not warnings_in(said)


UNIVERSES = [
    ({"boxsize": 250}, "delta", "its boxsize is 250"),
    ({"BoxSize": [250] * 3}, "Header", "its BoxSize is 250"),
    ({"Box_Size": 250}, "Parameters", "its Box_Size is 250"),
    *[({"box_size": size}, "/", None) for size in (200, 2e5, 0.2, 295.4, 295400)],
    ({"Omega0": 0.25, "HubbleParam": 0.73}, "Header", "0.302, and h = 0.73 where"),
    ({"H0": 73}, "Cosmology", "h = 0.73 where"),
    ({"w0": -0.7}, "BullFrog", "w0 = -0.7 where"),
    ({"Omega0": 0.3, "HubbleParam": 0.68, "w_0": -1, "w_a": 0, "H": 16}, "Header", None),
]


@pytest.mark.parametrize(("attributes", "place", "doubt"), UNIVERSES)
def test_a_field_of_another_box_or_cosmology_is_questioned(tmp_path, attributes, place, doubt):
    found = warnings_in(plan(f"ic.field={save(tmp_path / 'd.h5', FIELD, attributes, place)}"))
    assert [doubt in line for line in found] == ([True] if doubt else [])


@pytest.mark.parametrize(
    ("box", "cutoff"), [(10, "none"), (200, "none"), (200, 0.1), (3000, "none")]
)
def test_a_fields_sigma8_is_that_of_its_spectrum(tmp_path, box, cutoff):
    """The fit differs from CAMB by a few per cent in power."""
    path = save(tmp_path / "field.npy", linear_field(with_fixed_amplitudes(NOISE), box))
    said = plan(f"ic.field={path}", f"box.size={box}", f"ic.k_cutoff={cutoff}")
    assert sigma8_in(said, "linear field") == pytest.approx(0.815, rel=0.025)
    assert not [line for line in warnings_in(said) if "ic.field" in line]


def test_noises_sigma8_is_that_of_the_field_that_it_makes(tmp_path):
    k = 2 * np.pi / BOX * np.linalg.norm(modes(N), axis=0).ravel()[1:]
    window = 3 * (np.sin(8 * k) - 8 * k * np.cos(8 * k)) / (8 * k) ** 3
    drawn, average = (
        np.linalg.norm(window * np.fft.fftn(without_nyquist_planes(field)).ravel()[1:])
        for field in (linear_field(NOISE), FIELD)
    )
    said = plan(f"ic.noise={save(tmp_path / 'noise.npy', NOISE)}", f"ic.spectrum={CAMB}")
    assert sigma8_in(said, "noise") == pytest.approx(0.815 * drawn / average, rel=1e-3)


OTHER_QUANTITIES = {
    "1 + delta": 1 + FIELD,
    "density / mean - 1": 8.4e10 * (1 + 0.02 * FIELD),
    "non-linear": np.expm1(FIELD - np.log(np.exp(FIELD).mean())),
    "as ic.noise": NOISE,
    "sigma8 = 0.02": FIELD / 40,
    "sigma8 = 0.4": FIELD / 1.9,
    "sigma8 = 1.6": FIELD * 2,
    "sigma8 = 0 ": FIELD * 0,
}


@pytest.mark.parametrize("words", OTHER_QUANTITIES)
def test_a_field_that_is_plausibly_another_quantity_is_questioned(tmp_path, words):
    path = save(tmp_path / "field.npy", OTHER_QUANTITIES[words])
    (warning,) = warnings_in(plan(f"ic.field={path}"))
    assert words in warning


M = modes(N)
COLOURED = {
    "density": FIELD,
    "blue": NOISE - np.roll(NOISE, 1, axis=1),
    "slightly red along z": NOISE + 0.2 * np.roll(NOISE, 1, axis=2),
    "along a diagonal": NOISE + 0.3 * np.roll(NOISE, (1, 1), axis=(0, 1)),
    "large scales raised": filtered(NOISE, 1 + (np.linalg.norm(M, axis=0) < 3)),
    "largest scales removed": filtered(NOISE, np.linalg.norm(M, axis=0) > 1.1),
    "upsampled": np.kron(NOISE[:8, :8, :8], np.ones((2, 2, 2))),
    "tiled": np.tile(NOISE[:8], (2, 1, 1)),
}


@pytest.mark.parametrize("colour", COLOURED)
def test_coloured_noise_is_never_silent_nor_to_be_rescaled(tmp_path, colour):
    noise = COLOURED[colour] / COLOURED[colour].std()
    (warning,) = warnings_in(plan(f"ic.noise={save(tmp_path / 'a.npy', noise)}"))
    refusal = plan(f"ic.noise={save(tmp_path / 'b.npy', 3 * noise)}", status=2)
    for said in (warning, refusal):
        assert "not white" in said and "ic.field" in said
        assert "rescale" not in said and "divide" not in said


def test_a_coloured_axis_is_named_in_either_order(tmp_path):
    noise = np.asfortranarray(NOISE - np.roll(NOISE, 1, axis=0)) / np.sqrt(2)
    for cube in (noise, np.ascontiguousarray(noise)):
        assert "along x" in plan(f"ic.noise={save(tmp_path / 'noise.npy', cube)}")


def test_fixed_amplitudes_take_the_colour_out_of_noise(tmp_path):
    path = save(tmp_path / "noise.npy", FIELD / FIELD.std())
    assert not warnings_in(plan(f"ic.noise={path}", "ic.fixed=true"))


def test_white_noise_of_another_variance_is_to_be_rescaled(tmp_path):
    noise = np.random.default_rng(1).standard_normal((64, 64, 64))
    said = plan(f"ic.noise={save(tmp_path / 'a.npy', 1.08 * noise)}", "box.particles=64")
    assert re.search(r"divide it by 1\.0[78]", *warnings_in(said))
    assert "variance 0" in plan(f"ic.noise={save(tmp_path / 'b.npy', 0 * NOISE)}", status=2)


def start_from(folder, *settings, made_with=(), backend="cpu"):
    """What a run says of a snapshot that another run has written."""
    run(folder / "first", *LPT, "ic.lpt_order=2", "ic.fixed=true", *settings, *made_with)
    snapshot = f"ic.snapshot={folder / 'first' / 'snapshot_000.hdf5'}"
    done = run(folder / "second", *KEYS, snapshot, "time.steps=1", *settings, backend=backend)
    return done.stderr + done.stdout


def test_a_snapshots_sigma8_is_that_of_its_initial_conditions(tmp_path, backend):
    made_with = ("output.redshifts=24", "cosmology.sigma8=0.7")
    said = start_from(tmp_path, *CURVED.settings, made_with=made_with, backend=backend)
    assert sigma8_in(said, "ic.snapshot") == pytest.approx(0.7, rel=2e-3)
    assert not [line for line in warnings_in(said) if "sigma8" in line]


@pytest.mark.parametrize("sigma8", [0.02, 30])
def test_a_snapshot_of_an_unusual_amplitude_is_questioned(tmp_path, sigma8):
    said = start_from(tmp_path, made_with=("output.redshifts=99", f"cosmology.sigma8={sigma8}"))
    assert [line for line in warnings_in(said) if "its displacements give sigma8" in line]


def test_a_late_snapshot_gives_no_sigma8(tmp_path):
    said = start_from(tmp_path, made_with=("output.redshifts=0.5",))
    assert "sigma8 cannot be estimated: the snapshot is too late" in said


def test_particles_off_the_lattice_give_no_sigma8(tmp_path):
    run(tmp_path / "first", *LPT, "output.redshifts=49")
    path = tmp_path / "first" / "snapshot_000.hdf5"
    with h5py.File(path, "r+") as file:
        scattered = np.random.default_rng(1).uniform(0, 1000 * BOX, (N**3, 3))
        file["PartType1/Coordinates"][:] = scattered
    keys = (f"ic.snapshot={path}", "force.suppress_until=off", "time.steps=1")
    said = run(tmp_path / "second", *KEYS, *keys, "output.redshifts=48").stderr
    assert "sigma8 cannot be estimated: the displacements from a cubic lattice" in said


@needs_other_codes
@pytest.mark.parametrize("name", ["monofonic_32.hdf5", "gadget4_ic_32.hdf5"])
def test_other_codes_snapshots_have_the_sigma8_that_they_were_given(tmp_path, name):
    """One realisation of this box scatters by 3%."""
    keys = ("box.size=128", "box.particles=32", "time.steps=1", "output.redshifts=48")
    done = run(tmp_path, *keys, f"ic.snapshot={OTHER_CODES / name}", "force.suppress_until=off")
    assert sigma8_in(done.stderr + done.stdout, "ic.snapshot") == pytest.approx(0.815, rel=0.09)
    assert not [line for line in warnings_in(done.stderr) if "sigma8" in line]
