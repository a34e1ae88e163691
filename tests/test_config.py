"""Configs through the program: the reference, the record of a run, saved forms and refusals."""

import configparser
import shutil
import subprocess
import sys

import numpy as np
import pytest
from harness import PROGRAM, ROOT, bullfrog, read_snapshot, run

CLEAN = "[box]\nsize = 80.5\nparticles = 8\n[time]\nsteps = 3\n[output]\nredshifts = 1, 0\n"
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "windows": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf16 without mark": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "old mac, no last newline": CLEAN.strip().replace("\n", "\r").encode(),
    "code page": ("; Größe\n" + CLEAN.replace(" ", "\xa0")).encode("cp1252"),
    "indented capitals": CLEAN.upper().replace("\n", "\n\n\t").encode(),
    "comments": CLEAN.replace("\n", " # " + "a = b; " * 100 + "\n").encode(),
    "quotes": CLEAN.replace("80.5", "\u201c0.805D2\u201d").replace("1, 0", "'1 0'").encode(),
    "colons": CLEAN.replace(" =", ":").encode(),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_form_gives_the_clean_settings(tmp_path, form):
    (tmp_path / "saved.ini").write_bytes(SAVED[form])
    run(tmp_path / "out", config=tmp_path / "saved.ini")
    record = configparser.ConfigParser()
    record.read(tmp_path / "out" / "config.ini")
    assert dict(record["box"]) == {"size": "80.5", "particles": "8"}
    assert (record["time"]["steps"], record["output"]["redshifts"]) == ("3", "1, 0")


def test_the_reference_is_the_default_run(tmp_path):
    (tmp_path / "all.ini").write_text(bullfrog("config").stdout)
    done = run(tmp_path / "all", "box.size=80", "box.particles=16", config=tmp_path / "all.ini")
    assert "warning" not in done.stderr.lower()
    run(tmp_path / "plain")
    records = [(tmp_path / name / "config.ini").read_text() for name in ("all", "plain")]
    assert records[0].replace("/all\n", "/plain\n") == records[1]


def test_the_record_repeats_a_run_from_another_folder(tmp_path):
    folder = tmp_path / "Zoë's #1 ; runs"
    folder.mkdir()
    shutil.copy(ROOT / "configs" / "camb_matterpower_z0.dat", folder / "pk.dat")
    (folder / "run.ini").write_text(CLEAN + "[ic]\nspectrum = pk.dat\n")
    bullfrog("run", f"{folder.name}/run.ini", "force.offset=0.1234567890123456", cwd=tmp_path)
    done = bullfrog("run", tmp_path / "output" / "config.ini", cwd=folder)
    assert "warning" not in done.stderr.lower()
    first, second = (read_snapshot(place / "output", 1) for place in (tmp_path, folder))
    np.testing.assert_array_equal(first.positions, second.positions)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("time.step=5", "did you mean time.steps"),
        ("cosmology.omega_m=-0.3", "cosmology.omega_m = -0.3 is out of range"),
        ("box.particles=17", "is odd"),
        ("ic.spectrum=missing.dat", "missing.dat: cannot open it"),
        ("ic.spectrum=/dev/zero", "limit of 64 MiB"),
        ("ic.spectrum=.", "Is a directory"),
    ],
)
def test_a_bad_key_is_refused_before_any_output(tmp_path, setting, words):
    assert words in run(tmp_path / "out", setting, status=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"[box]\n\nsiez = 3\n", "bad.ini: line 3: unknown key box.siez; did you mean box.size"),
        (b"#" * 300_000, "line 1 is longer than the limit"),
        (b"#\n" * 3_000_000, "limit of 4 MiB"),
        (b"\x89HDF\r\n", "an HDF5 file"),
        (b"[box]\nsize = 8\x000\n", "line 2 holds a zero byte"),
        (CLEAN.encode("utf-16")[:-1], "UTF-16"),
    ],
    ids=["key", "line", "size", "binary", "zero", "cut"],
)
def test_a_bad_file_is_refused_with_its_cause(tmp_path, content, words):
    (tmp_path / "bad.ini").write_bytes(content)
    assert words in run(tmp_path / "out", config=tmp_path / "bad.ini", status=2).stderr


@pytest.mark.parametrize("name", ["quickstart", "paper", "production"])
def test_a_shipped_config_gives_no_warning(name):
    assert "warning" not in bullfrog("steps", ROOT / "configs" / f"{name}.ini").stderr.lower()


def test_the_manual_lists_the_current_keys():
    command = [sys.executable, ROOT / "tools" / "key_table.py", "--check", "--program", PROGRAM]
    assert subprocess.run(command, check=False).returncode == 0
