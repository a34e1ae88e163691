"""With cosmology.m_nu a table is of cold dark matter and baryons (cb), or the run says otherwise.

The expected values are CAMB 2.0.5's, for three neutrinos of 0.1 eV and A_s = 2.1e-9.
"""

import re
import subprocess
import sys

import numpy as np
import pytest
from harness import DATA, ROOT, run
from test_table_headers import TRANSFER, Reading

TODAY, EARLY = (np.loadtxt(DATA / "tables" / f"camb_transfer_0.3eV_z{z}.dat").T for z in (0, 3))
TOTAL_SIGMA8, CB_SIGMA8 = 0.7326, 0.7483
M_NU, A_S = "cosmology.m_nu=0.3", "cosmology.A_s=2.1e-9"
NAMES = "k/h CDM baryon photon nu mass_nu total no_nu total_de Weyl v_CDM v_b v_b-v_c"
K, CDM, BARYON, PHOTON, MASSLESS, MASSIVE, TOTAL, CB = TODAY[:8]
TO_CLASS = -((0.677 * K) ** 2)


def power(transfer):
    return 2 * np.pi**2 * 2.1e-9 * (0.677 * K / 0.05) ** -0.032 * (TO_CLASS * transfer) ** 2 / K**3


def require_cb(reading):
    reading.require_right(TOTAL_SIGMA8)
    cb = float(re.findall(r"for total matter, and (\S+) for cb", reading.text)[0])
    assert cb == pytest.approx(CB_SIGMA8, abs=3e-4)


TRANSFERS = {
    "camb": (TODAY, NAMES),
    "camb without names": (TODAY, ""),
    "camb's cb alone": ((K, CDM, CB), "k/h CDM no_nu"),
    "old camb": (TODAY[:7], ""),
    "camb at z = 3": (EARLY, f"z = 3\n{NAMES}"),
    "class": (
        (K, *(TO_CLASS * column for column in (BARYON, CDM, MASSIVE, TOTAL, TOTAL))),
        "1:k (h/Mpc) 2:d_b 3:d_cdm 4:d_ncdm[0] 5:d_m 6:d_tot",
    ),
    "class as camb": (
        (*TODAY[:7], 0 * K),
        "1:k (h/Mpc) 2:k (h/Mpc) 3:-T_cdm/k2 4:-T_b/k2 5:-T_g/k2 6:-T_ur/k2 7:-T_ncdm/k2 "
        "8:-T_tot/k2",
    ),
}


@pytest.mark.parametrize("kind", TRANSFERS)
def test_a_transfer_table_gives_cb(tmp_path, kind):
    require_cb(Reading(tmp_path, *TRANSFERS[kind], M_NU, A_S))


def test_an_early_table_grows_by_scale(tmp_path):
    """With one growth factor for all scales the two would differ by 3% in the first bin."""
    spectra = []
    for z in (0, 3):
        table = f"ic.spectrum={DATA / 'tables' / f'camb_transfer_0.3eV_z{z}.dat'}"
        run(tmp_path / str(z), table, M_NU, "box.size=2000", "time.integrator=lpt")
        spectra.append(np.loadtxt(tmp_path / str(z) / "power_000.txt")[:, 3])
    np.testing.assert_allclose(*spectra, rtol=3e-3)


def test_sigma8_is_of_total_matter(tmp_path):
    require_cb(
        Reading(tmp_path, (K, 7 * power(CB)), "cb", M_NU, f"cosmology.sigma8={TOTAL_SIGMA8}")
    )


def test_a_column_named_cb_is_taken(tmp_path):
    columns = (K, power(TOTAL), power(CB))
    require_cb(Reading(tmp_path, columns, "k P_m P_cb", M_NU))
    for header, words in (("k P_m P_cb", "is of total"), ("k P P_cb", "may be of total")):
        assert words in Reading(tmp_path, columns, header, M_NU, "ic.spectrum_column=2").warnings
    assert "is of total" in Reading(tmp_path, TODAY, "", M_NU, "ic.spectrum_column=7").warnings


@pytest.mark.parametrize(
    ("name", "header", "words"),
    [
        ("run_pk_cb.dat", "", None),
        ("Pcb.txt", "m_ncdm = 0.1, deg_ncdm = 3", None),
        ("pk.txt", "CDM+baryon power, m_nu = [0.1 0.1 0.1] eV", None),
        ("pk.txt", "total neutrino mass: mnu = 0.3, 3 species; var1='delta_nonu'", None),
        ("pk.txt", "", "may be of total matter"),
        ("pk.txt", "Omega_cb = 0.295, sigma8_cb = 0.748; not cb", "may be of total matter"),
        ("Pk_mm_z=0.000.txt", "", "is of total matter"),
        ("pk_cb.txt", "Linear total-matter spectrum", "is of total matter"),
        ("pk.txt", "CDM + baryons + neutrinos", "is of total matter"),
        ("pk_cb.txt", "mnu = 0.1", "header has neutrinos of 0.1 eV"),
        ("pk_cb.txt", "omnuh2 = 0.00064", "header has neutrinos of 0.06 eV"),
    ],
)
def test_a_power_table_says_what_it_is_or_is_questioned(tmp_path, name, header, words):
    reading = Reading(tmp_path, (K, power(CB)), header, M_NU, name=name)
    if words is None:
        require_cb(reading)
    else:
        assert words in reading.warnings


def test_the_columns_show_another_mass(tmp_path):
    other = "cosmology.m_nu=0.25"
    assert "show neutrinos of 0.3 eV" in Reading(tmp_path, TODAY, "", other).warnings
    assert "show neutrinos of 0.3 eV" in Reading(tmp_path, *TRANSFERS["class"], other).warnings
    assert "show neutrinos of 0 eV" in Reading(tmp_path, TRANSFER.T, "", other).warnings


def test_without_the_key_the_total_is_simulated(tmp_path):
    reading = Reading(tmp_path, TODAY, NAMES, A_S)
    assert reading.sigma8 == pytest.approx(TOTAL_SIGMA8, abs=3e-4)
    assert "unless cosmology.m_nu" in reading.warnings
    assert "give cosmology.m_nu" in Reading(tmp_path, (K, power(CB)), "cb, m_nu = 0.3").warnings


def test_the_built_in_fit_and_too_few_cold_particles_are_refused(tmp_path):
    assert "built-in fit has no massive neutrinos" in run(tmp_path / "out", M_NU, status=2).stderr
    assert not (tmp_path / "out").exists()
    assert "cosmology.omega_b" in Reading(tmp_path, TODAY, "", "cosmology.m_nu=12", status=2).text


@pytest.mark.peers
def test_the_script_makes_the_cb_table(tmp_path):
    pytest.importorskip("camb")
    script, table = ROOT / "tools" / "camb_table.py", tmp_path / "made.dat"
    words = ("--m-nu=0.3", f"--sigma8={TOTAL_SIGMA8}", "--k-max=3")
    subprocess.run([sys.executable, script, table, *words], check=True)
    require_cb(Reading(tmp_path, (K, K), "", f"ic.spectrum={table}", M_NU, A_S, "ic.f_nl=1"))
