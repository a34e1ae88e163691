"""cosmology.A_s, and the value that stands in for it, against CAMB 2.0.5."""

import re

import numpy as np
import pytest
from harness import DATA, ROOT
from test_table_headers import TRANSFER, K, P, Reading

TABLES = DATA / "tables"
A_S = "cosmology.A_s=2.1e-9"
SIGMA8 = 0.8064  # for that A_s
OF_THE_TABLES = 2.1e-9 * (0.815 / SIGMA8) ** 2


def read(folder, path, *keys, status=0):
    """The last setting wins, so the table is this one."""
    return Reading(folder, (K, P), "", f"ic.spectrum={path}", *keys, status=status)


def amplitude(reading):
    return float(re.findall(r"f_NL = 1, for A_s = (\S+)", reading.text)[0])


@pytest.mark.parametrize("name", ["camb_transfer", "class_tk", "class_tk_camb_format"])
def test_a_transfer_table_gives_cambs_sigma8(tmp_path, name):
    read(tmp_path, TABLES / f"{name}_z0.dat", A_S).require_right(SIGMA8)


def test_the_pivot_is_in_inverse_mpc(tmp_path):
    """By the definition of CAMB's T, with k in 1/Mpc and a tilt far from 1."""
    k, tilt = TRANSFER[:, 0] * 0.677, 1.1
    power = 2 * np.pi**2 * 2.1e-9 * (k / 0.05) ** (tilt - 1) * k * TRANSFER[:, 6] ** 2
    expected = Reading(tmp_path, (k, power), "k [1/Mpc] P [Mpc^3]").sigma8
    Reading(tmp_path, TRANSFER.T, "", A_S, f"cosmology.n_s={tilt}").require_right(expected)


def test_sigma8_beside_it_must_agree(tmp_path):
    Reading(tmp_path, TRANSFER.T, "", A_S, "cosmology.sigma8=0.81").require_right(SIGMA8)
    refused = Reading(tmp_path, TRANSFER.T, "", A_S, "cosmology.sigma8=0.815", status=2)
    assert re.search(r"gives sigma8 = 0.806\d, but cosmology.sigma8 is 0.815", refused.text)
    refused = Reading(tmp_path, (K, P), "", A_S, "cosmology.sigma8=0.9", status=2)
    assert "keep one of the two keys" in refused.text


def test_an_unstated_redshift_is_found_out(tmp_path):
    early = np.loadtxt(TABLES / "camb_transfer_0.3eV_z3.dat").T
    refused = Reading(tmp_path, early, "", A_S, "cosmology.m_nu=0.3", status=2)
    assert float(re.findall(r"from about z = (\S+),", refused.text)[0]) == pytest.approx(3, abs=0.2)


def test_an_unusual_amplitude_is_allowed(tmp_path):
    reading = Reading(tmp_path, TRANSFER.T, "", "cosmology.A_s=2.1e-11")
    assert reading.sigma8 == pytest.approx(SIGMA8 / 10, abs=1e-4)
    assert "unusual" in reading.warnings


def test_it_does_not_rescale_a_power_spectrum(tmp_path):
    assert "cosmology.A_s has no effect" in Reading(tmp_path, (K, P), "", A_S).warnings
    reading = Reading(tmp_path, (K, P), "", A_S, "ic.f_nl=1")
    reading.require_right()
    assert amplitude(reading) == 2.1e-9
    reading = Reading(tmp_path, (K, P), "", "cosmology.A_s=2.5e-9", "ic.f_nl=1")
    assert "does not rescale" in reading.warnings
    assert reading.sigma8 == pytest.approx(0.8151, abs=2e-4)


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    ("path", "keys", "expected", "tolerance"),
    [
        ("eisenstein-hu", (), OF_THE_TABLES, 0.02),
        ("eisenstein-hu", ("cosmology.radiation=true",), OF_THE_TABLES, 0.02),
        (ROOT / "configs" / "camb_matterpower_z0.dat", (), OF_THE_TABLES, 0.004),
        (TABLES / "class_pk_z0.dat", ("cosmology.sigma8=0.4075",), OF_THE_TABLES / 4, 0.004),
        (TABLES / "class_pk_z49.dat", ("cosmology.radiation=true",), OF_THE_TABLES, 0.01),
        (TABLES / "class_tk_z0.dat", (), OF_THE_TABLES, 0.004),
        (
            TABLES / "camb_transfer_0.3eV_z0.dat",
            ("cosmology.m_nu=0.3", "cosmology.sigma8=0.7326"),
            2.1e-9,
            0.004,
        ),
    ],
)
def test_without_the_key_the_large_scales_give_it(tmp_path, path, keys, expected, tolerance):
    reading = read(tmp_path, path, "ic.f_nl=1", "cosmology.n_s=0.968", *keys)
    assert amplitude(reading) / expected == pytest.approx(1, abs=tolerance)
    assert "n_s" not in reading.warnings


def test_another_tilt_than_the_tables_is_questioned(tmp_path):
    reading = Reading(tmp_path, (K, P * (K / 0.2) ** -0.035), "", "ic.f_nl=1")
    found = float(re.findall(r"large scales have n_s = (\S+),", reading.warnings)[0])
    assert found == pytest.approx(0.933, abs=0.015)
    early = read(tmp_path, TABLES / "class_pk_z49.dat", "ic.f_nl=1", "cosmology.radiation=true")
    assert "give it as cosmology.n_s" in early.warnings


@pytest.mark.parametrize(
    ("columns", "keys", "words"),
    [
        ((K, P), ("ic.spectrum=eisenstein-hu", A_S), "cosmology.A_s needs a table"),
        ((K, np.sqrt(P / K**0.968)), (A_S,), "in CAMB's or CLASS's units"),
        (TRANSFER.T, ("cosmology.A_s=3.04",), "ln(1e10 A_s)"),
        ((K, 50 / K**2), ("ic.f_nl=1",), "ic.f_nl needs the primordial amplitude"),
        ((K[K > 0.02], P[K > 0.02]), ("ic.f_nl=1",), "ic.f_nl needs the primordial amplitude"),
    ],
)
def test_what_fixes_no_amplitude_is_refused(tmp_path, columns, keys, words):
    assert words in Reading(tmp_path, columns, "", *keys, status=2).text
