"""What a table says of itself, in its name and its comments, is believed or questioned.

Each table is CAMB's at z = 0, taken back with the growth integral of flat LCDM or put in other
units, so a right reading gives CAMB's sigma8 again.
"""

import re

import numpy as np
import pytest
from harness import DATA, ROOT, run
from scipy.integrate import quad

K, P = np.loadtxt(ROOT / "configs" / "camb_matterpower_z0.dat", unpack=True)[:, ::2]
TRANSFER = np.loadtxt(DATA / "tables" / "camb_transfer_z0.dat")
SIGMA8, OMEGA_M, H = 0.8151, 0.302, 0.677


def growth(redshift):
    def hubble(a):
        return np.sqrt(OMEGA_M / a**3 + 1 - OMEGA_M)

    def unscaled(a):
        return hubble(a) * quad(lambda x: (x * hubble(x)) ** -3, 0, a)[0]

    return unscaled(1 / (1 + redshift)) / unscaled(1)


def at(redshift, sigma8=SIGMA8):
    return K, P * (growth(redshift) * sigma8 / SIGMA8) ** 2


class Reading:
    """A dry run's words on a table."""

    def __init__(self, folder, columns, header="", *keys, name="pk.txt", footer="", status=0):
        np.savetxt(
            folder / name, np.transpose(columns), header=header, footer=footer, encoding="utf-8"
        )
        keys = (f"ic.spectrum={folder / name}", "box.size=200", *keys, "--dry-run")
        self.text = run(folder / "out", *keys, status=status).stderr
        self.warnings = "\n".join(re.findall("warning: .*", self.text))

    @property
    def sigma8(self):
        return float(re.findall(r"; sigma8 = (\S+) today", self.text)[0])

    def require_right(self, sigma8=SIGMA8):
        assert self.warnings == ""
        assert self.sigma8 == pytest.approx(sigma8, abs=3e-4)


STATEMENTS = [
    "Linear P(k) at redshift 0.5\nk P",
    "z_pk = 0.5",
    "a = 0.6667",
    "scale factor: 0.66667",
    "z=0.5",
    "z 0.5",
    "{'z': np.float64(0.5)}",
    "- z: !astropy.units.Quantity\n    unit: !astropy.units.Unit {unit: redshift}\n    value: 0.5",
    "P(k) @ z≈0.5",
    "z=0.5: Omega_m(z) = 0.59, sigma8(z=0.5) = 0.63",
    "Redshift (z): 0,5",
    "the redshift is 0.5",
    "P(k) for z=0.5",
    "z = 0.5 linear matter power spectrum",
    "Planck18 z0.5",
    "linear power z0p5",
    "a=0.667 z=0.5",
    "k [h/Mpc]  P(k, z=0.5) [(Mpc/h)^3]",
    "k Pk_z0.5",
    "k, P(k) at z=0.5",
    "transfer_redshift(1) = 0.5",
    "{'redshift': 0.5, 'sigma8': 0.815, 'h': 0.677, 'transfer': 'CLASS'}",
    "Om=0.302 sigma8=0.815 z=0.5 ns=0.968",
    "P(k) at z = 0.5, normalised to sigma_8(z=0) = 0.815",
    "P(k) for my cosmology at z=0.5; the ICs start at z=49",
    "P(k) with sigma8=0.815 at z=0.5",
    "spectrum scaled from z=0 to z=0.5",
    "z = 0.5, 317 rows",
    "z = 0.5, sigma8 = 0.63",
    "z_lin=0.5",
    "1+z = 1.5",
    "P(k) at (1 + z) = 1.5",
    "a = 1/(1+z) = 0.66667",
    "a=2/3",
]


@pytest.mark.parametrize("header", STATEMENTS)
def test_a_redshift_in_the_header_is_taken(tmp_path, header):
    reading = Reading(tmp_path, at(0.5), header)
    reading.require_right()
    assert re.search(r"redshift 0\.(5|4999) \(from its header\)", reading.text)


@pytest.mark.parametrize(
    "name", ["Pk_mm_z=0.500.txt", "pk_z0p5.dat", "Plinz0.5.txt", "pk_a=0.6667.txt"]
)
def test_a_redshift_in_the_name_is_taken(tmp_path, name):
    reading = Reading(tmp_path, at(0.5), name=name)
    reading.require_right()
    assert "(from its name)" in reading.text


def test_a_redshift_in_the_folder_is_only_questioned(tmp_path):
    (tmp_path / "z0.5").mkdir()
    reading = Reading(tmp_path, at(0.5), name="z0.5/pk.txt")
    assert "folder has z = 0.5; sigma8 today is 0.815 if" in reading.warnings
    assert reading.sigma8 == pytest.approx(SIGMA8 * growth(0.5), abs=3e-4)
    Reading(tmp_path, at(0), name="z0.5/pk.txt").require_right()


def test_a_running_time_is_no_scale_factor(tmp_path):
    Reading(tmp_path, at(0, 0.65), "time = 0.7 s").require_right(0.65)


def test_a_redshift_below_the_rows_is_taken(tmp_path):
    Reading(tmp_path, at(1), footer="redshift 1").require_right()


@pytest.mark.parametrize(
    "header", ["k P(z=0) P(z=1) P(z=2)", "k Pk_z0 Pk_z1 Pk_z2", "k z=0 z=1 z=2"]
)
@pytest.mark.parametrize("column", [2, 3])
def test_a_column_has_its_own_redshift(tmp_path, header, column):
    columns = (K, P, at(1)[1], at(2)[1])
    Reading(tmp_path, columns, header, f"ic.spectrum_column={column}").require_right()


REMARKS = [
    "k-range good for z = 0.3 survey",
    "P(k) for a z=0.3 cluster catalogue",
    "made for BOSS (z=0.57)",
    "valid up to z = 2",
    "k as needed, z=0.3 survey",
    "for ICs at z=49",
    "starting redshift: 127",
    "reionization redshift = 7.7",
    "z_max_pk = 3\nz_reio = 7.7\nz_eff = 0.38",
    "growth D(z=0.5) = 0.77",
    "P(k) at z=0, to be scaled to z=49",
    "computed at z=49 and scaled to z=0",
    "P(k) rescaled from redshift z=1",
    "simulation starts at redshift z=49",
    "accurate to a 0.5 per cent level",
    "outputs wanted for z=0.5-1",
    "A = 2.1e-9, w_a = 0, w0 = -1",
    "k_pivot = 0.05 1/Mpc, pivot 0.05/Mpc, kmax = 20 Mpc^-1",
    "k_pivot [1/Mpc] = 0.05",
    "H0 = 67.7 km/s/Mpc\nH0 in km s^-1 Mpc^-1",
    "box 1000 Mpc, volume 1 Gpc^3, R = 8 Mpc/h",
    "k converted from 1/Mpc",
    "P(k) for a Gpc^3 box",
    "P(k), with nbar in h^3/Mpc^3 or Mpc^-3",
    "all k in h.Mpc-1",
    "all k in $h~Mpc^{-1}$",
    "all k in 1/Mpc*h as usual",
    "CCL works in 1/Mpc\nk is in h/Mpc here (multiply by h for 1/Mpc)",
    "wavenumbers in Mpc^-1 h, power in Mpc^3 h^-3",
    "Columns: k/h [1/Mpc], P",
    "first column k/h in 1/Mpc",
    r"columns are k [$h\,{\rm Mpc}^{-1}$] and P [$h^{-3}\,\mathrm{Mpc}^3$]",
    "units: hMpc^-1 (h^-1 Mpc)^3",
    "units of k and P: (Mpc/h)^-1, (h/Mpc)^-3",
    "Omega_m = 0.3, h = 0.68, Omega_b = 0.04, n_s = 1, sigma8 = 0.81",
    "omega_m = 0.1384, omega_b = 0.02246, H0 = 67.7, Omega_m*h = 0.2, k/h = 0.5",
    "k in h/Mpc, not 1/Mpc",
    "k in h/Mpc; pivot 0.05/Mpc",
    "k in h/Mpc, box 500 Mpc",
    "k is not in 1/Mpc",
    "hubble_units=True, k_hunit=True",
    "k_hunit = True, hubble_units = True",
    "npoints=127, k_max=30",
    "Time = 0.6667",
    "D(z)*(1+z) = 1.27, growth times (1 + z) = 1.27",
    "ombh2=0.0224 omch2=0.116 H0=67.7",
    "ombh2=0.0224 omch2=0.11 omnuh2=0.006",
    "omega_b = 0.0224, omega_cdm = 0.11, m_ncdm = 0.186, deg_ncdm = 3",
    "omega_b = 0.0224, Omega_cdm = 0.253",
    "Omega_c h^2 = 0.116, Omega_b h^2 = 0.0224",
]


@pytest.mark.parametrize("header", REMARKS)
def test_a_remark_changes_nothing(tmp_path, header):
    Reading(tmp_path, at(0), header).require_right()


@pytest.mark.parametrize("name", ["run_z1_pk.dat", "z2_pk_cb.dat", "run_z12_pk.dat"])
def test_the_number_of_an_output_of_class_is_no_redshift(tmp_path, name):
    Reading(tmp_path, at(0), name=name).require_right()
    header = "Matter power spectrum P(k) at redshift z=0.5"
    Reading(tmp_path, at(0.5), header, name=name).require_right()


@pytest.mark.parametrize(
    ("redshift", "header", "name", "keys", "words"),
    [
        (0.5, "z = 0.5", "pk_z1.txt", [], "but its name has z = 1"),
        (0.5, "z = 1", "pk.txt", ["ic.spectrum_redshift=0.5"], "header has z = 1"),
        (0.5, "", "pk_z0.txt", ["ic.spectrum_redshift=0.5"], "name has z = 0"),
        (0.5, "z = 0.5\na = 0.5", "pk.txt", [], "both z = 0.5 and z = 1"),
        (0.5, "for the z = 0.5 sample", "pk.txt", [], "mentions z = 0.5"),
        (0.5, "Time = 0.66667", "pk.txt", [], "mentions z = 0.5"),
        (0.5, "z_obs = 0.5", "pk.txt", [], "mentions z = 0.5"),
        (0, "", "pk_ics_z49.txt", [], "name has z = 49, which would give"),
        (0, "redshift 49", "pk.txt", [], "header has z = 49, which would give"),
    ],
)
def test_a_doubtful_redshift_is_questioned(tmp_path, redshift, header, name, keys, words):
    reading = Reading(tmp_path, at(redshift), header, *keys, name=name)
    assert words in reading.warnings
    assert reading.sigma8 == pytest.approx(SIGMA8, abs=3e-4)


@pytest.mark.parametrize(
    ("redshift", "header", "name", "words"),
    [
        (0.2, "good for z = 0.2", "pk.txt", "mentions z = 0.2"),
        (0.5, "", "pk_z05.txt", "several ways"),
        (0, "", "pk_z0.4.txt", "typical of z = 0"),
        (0.3, "sigma8 = 0.815", "pk.txt", "its header has 0.815"),
    ],
)
def test_a_redshift_that_cannot_be_settled_gets_a_warning(tmp_path, redshift, header, name, words):
    assert words in Reading(tmp_path, at(redshift), header, name=name).warnings


@pytest.mark.parametrize("sigma8", [0.62, 0.7, 0.9, 1.0])
@pytest.mark.parametrize("redshift", [0, 1, 2])
def test_another_amplitude_is_no_doubt(tmp_path, sigma8, redshift):
    Reading(tmp_path, at(redshift, sigma8), name=f"Pk_z={redshift}.000.txt").require_right(sigma8)


ECSV = """%ECSV 1.0
---
datatype:
- {{name: k, unit: {}, datatype: float64}}
- {{name: P, unit: {}, datatype: float64}}
schema: astropy-2.0
k P"""
# The lengths in which k and P are given, in Mpc/h.
UNITS = [
    ("Columns: k [1/Mpc], P(k) [Mpc^3]", H, H),
    ("k [1/Mpc]  P(k) [Mpc^3] at z=0", H, H),
    ("k [1/Mpc]  linear P(k) [Mpc^3]", H, H),
    ("k is in Mpc^-1 and P in Mpc**3\nk P", H, H),
    ("column 1: wavenumber (Mpc⁻¹)\ncolumn 2: power (Mpc³)", H, H),
    ("wavenumbers in inverse Mpc", H, H),
    ("k P\n1/Mpc Mpc^3", H, H),
    ("units: [1/Mpc] [Mpc^3]", H, H),
    ("k_phys[1/Mpc] P_theory[Mpc^3]", H, H),
    ("k_invMpc P", H, H),
    ("k P\nh/Mpc Mpc^3", 1, H),
    ("units: Mpc^-1 h^-3 Mpc^3", H, 1),
    ("k P[Mpc^3]", H, H),
    (ECSV.format("1 / Mpc", "Mpc3"), H, H),
    (ECSV.format("littleh / Mpc", "Mpc3 / littleh3"), 1, 1),
    (ECSV.format("littleh / Mpc", "Mpc3"), 1, H),
    ("linear spectrum with k in h/Mpc and P in Mpc^3", 1, H),
    ("linear spectrum with k in 1/Mpc and P in (Mpc/h)^3", H, 1),
    ("k [1/kpc] P [kpc^3]", H / 1000, H / 1000),
    ("the wavenumber is in h/kpc", 1e-3, 1e-3),
    ("k [h/Mpc] P [(Gpc/h)^3]", 1, 1000),
    ("k in 1/Mpc, not h/Mpc", H, H),
    ("k in 1/Mpc (not h/Mpc), P", H, H),
    ("hubble_units=False, k_hunit=False", H, H),
    ("{'k_hunit': False, 'hubble_units': True}", H, 1),
    ("get_matter_power_interpolator(hubble_units=False)", 1, H),
]


@pytest.mark.parametrize(("header", "of_k", "of_power"), UNITS)
def test_a_unit_in_the_header_is_taken(tmp_path, header, of_k, of_power):
    reading = Reading(tmp_path, (K * of_k, P / of_power**3), header)
    reading.require_right()
    assert "k from 0.0001 to" in reading.text


@pytest.mark.parametrize("name", ["pk_invMpc.txt", "pk_z0_1overMpc.txt", "pk_Mpc3.txt"])
def test_a_unit_in_the_name_is_taken(tmp_path, name):
    reading = Reading(tmp_path, (K * H, P / H**3), name=name)
    reading.require_right()
    assert "k in 1/Mpc (" in reading.text


def test_the_key_overrules_a_comments_unit_with_a_warning(tmp_path):
    reading = Reading(tmp_path, at(0), "all k are in 1/Mpc here", "ic.spectrum_k_unit=h/Mpc")
    assert "header has k in 1/Mpc" in reading.warnings
    assert reading.sigma8 == pytest.approx(SIGMA8, abs=3e-4)


@pytest.mark.parametrize(("unit", "length", "status"), [("1/Mpc", H, 0), ("h/kpc", 1e-3, 2)])
def test_an_unstated_unit_is_named_and_nothing_else_is_advised(tmp_path, unit, length, status):
    text = Reading(tmp_path, (K * length, P / length**3 * 1.5), status=status).text
    assert f"fits k in {unit}" in text
    assert "ic.spectrum_redshift" not in text
    assert "cosmology.sigma8" not in text


def test_power_in_another_unit_than_k_is_named(tmp_path):
    warnings = Reading(tmp_path, (K, P / H**3)).warnings
    assert "ic.spectrum_redshift" not in warnings
    Reading(tmp_path, (K, P / H**3), re.findall('"# (.*)"', warnings)[0]).require_right()


@pytest.mark.parametrize(
    ("header", "key"),
    [
        ("Omega_m = 0.3175", "omega_m=0.3175"),
        ("FlatLambdaCDM(H0=67.7 km / (Mpc s), Om0=0.315)", "omega_m=0.315"),
        ("Ωm: 0.28", "omega_m=0.28"),
        ("ombh2=0.0224 omch2=0.11 H0=67.7", "omega_m=0.2889"),
        ("ombh2=0.0224 omch2=0.116 omnuh2=0.006", "omega_m=0.3151"),
        ("omega_b = 0.0224, omega_cdm = 0.11", "omega_m=0.2889"),
        ("Omega_c=0.24, Omega_b=0.05", "omega_m=0.29"),
        ("Omega_m h^2 = 0.13", "omega_m=0.2836"),
        ("h=0.7", "h=0.7"),
        ("H0 = 70 km/s/Mpc", "h=0.7"),
        ("w0_fld = -0.9", "w0=-0.9"),
        ("w_a = 0.2", "wa=0.2"),
        ("Omega_k = 0.01", "omega_k=0.01"),
        ("n_s = 0.95", "n_s=0.95"),
        ("sigma_8 = 0.83", "sigma8=0.83"),
    ],
)
def test_the_headers_cosmology_is_held_against_the_keys(tmp_path, header, key):
    name, value = key.split("=")
    assert f"{name} = {value}" in Reading(tmp_path, TRANSFER.T, header).warnings
    assert Reading(tmp_path, TRANSFER.T, header, f"cosmology.{key}").warnings == ""


@pytest.mark.parametrize("factor", [1e-12, (2 * np.pi) ** -3, 0.5, 1600])
def test_an_arbitrary_amplitude_may_be_rescaled(tmp_path, factor):
    reading = Reading(tmp_path, (K, P * factor), "", "cosmology.sigma8=0.83", name="Pk_z=0.000.txt")
    reading.require_right(0.83)
    own = float(re.findall(r"rescaled from (\S+)\)", reading.text)[0])
    assert own == pytest.approx(SIGMA8 * factor**0.5, rel=1e-3)


def test_rescaling_hides_no_slip(tmp_path):
    then = f"cosmology.sigma8={SIGMA8 * growth(0.5):.2f}"
    assert "own value at z = 0.5" in Reading(tmp_path, at(0.5), "z=0.5", then).warnings
    today = "cosmology.sigma8=0.815"
    Reading(tmp_path, at(0.5), "z=0.5", today).require_right()
    assert "high redshift" in Reading(tmp_path, at(49), "k/h P", today).warnings
    assert "fits k in 1/Mpc" in Reading(tmp_path, (K * H, P), "", today).warnings
    early = Reading(tmp_path, TRANSFER.T, name="a_transfer_z50.000.dat")
    assert "shape of z = 50" in early.warnings


NINE_NAMES = (
    "1:k (h/Mpc)  2:-T_cdm/k2  3:-T_idm_dr/k2  4:-T_b/k2  5:-T_g/k2  6:-T_ur/k2  7:-T_idr/k2  "
    "8:-T_ncdm/k2  9:-T_tot/k2"
)


def nine_columns(neutrinos=0.0):
    k, cold, baryons, photons, massless, _, total = TRANSFER.T[:7]
    return k, cold, 0 * k, baryons, photons, massless, 0 * k, neutrinos * cold, total


@pytest.mark.parametrize(("redshift", "words"), [(0, "column 9"), (49, "columns 2 and 4")])
def test_class_in_cambs_format_is_read_by_its_names(tmp_path, redshift, words):
    header = f"at redshift z={redshift}\n{NINE_NAMES}"
    reading = Reading(tmp_path, nine_columns(), header)
    assert words in reading.text
    assert "neutrinos" not in reading.text
    assert "massive neutrinos" in Reading(tmp_path, nine_columns(0.5), header).warnings

    def linear_power(folder, table):
        run(folder, f"ic.spectrum={table}", "time.integrator=lpt", "output.snapshot=false")
        return np.loadtxt(folder / "power_000.txt")[:, 3]

    Reading(tmp_path, nine_columns(), header)
    found = linear_power(tmp_path / "nine", tmp_path / "pk.txt")
    expected = linear_power(tmp_path / "camb", ROOT / "configs" / "camb_matterpower_z0.dat")
    np.testing.assert_allclose(found, expected, rtol=3e-3)


@pytest.mark.parametrize("keys", [[], ["ic.spectrum_column=2"], ["cosmology.sigma8=0.8"]])
def test_ratios_of_transfer_functions_are_refused(tmp_path, keys):
    ratios = (TRANSFER[:, 0], *(TRANSFER.T[1:7] / TRANSFER[:, 6]))
    assert "ratio of transfer functions" in Reading(tmp_path, ratios, "", *keys, status=2).text


def test_a_flat_transfer_function_is_questioned_unless_it_is_declared(tmp_path):
    flat = (K, np.ones_like(K))
    assert "shape departs" in Reading(tmp_path, flat, "k T").warnings
    Reading(tmp_path, flat, "", "ic.spectrum_kind=transfer", "cosmology.n_s=-2").require_right()
