"""Linear-theory tables of every kind and saved form, against the rows that CAMB and CLASS wrote."""

import subprocess
import sys

import numpy as np
import pytest
from harness import DATA, ROOT, run
from scipy.interpolate import CubicSpline

TABLES = DATA / "tables"
CAMB = ROOT / "configs" / "camb_matterpower_z0.dat"
K, P = np.loadtxt(CAMB, unpack=True)
DELTA2 = K**3 * P / (2 * np.pi**2)
H = 0.677
QUICK = ("box.size=300", "time.integrator=lpt", "output.snapshot=false", "output.slice=false")


def text(*columns, header="", between=" ", form="{:.8e}"):
    rows = (between.join(map(form.format, row)) for row in zip(*columns, strict=True))
    return header + "\n".join(rows) + "\n"


def start(tmp_path, content, *settings, name="table.dat", status=0):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return run(tmp_path / "out", f"ic.spectrum={tmp_path / name}", *QUICK, *settings, status=status)


def linear_error(tmp_path):
    """The run's own linear P(k) against the clean table's, through the same run."""
    run(tmp_path / "clean", f"ic.spectrum={CAMB}", *QUICK)
    used, clean = (np.loadtxt(tmp_path / name / "power_000.txt") for name in ("out", "clean"))
    return np.abs(used[:, 3] / clean[:, 3] - 1).max()


def class_transfer(redshift=0, **changes):
    """CLASS's table with columns replaced, added or, given None, dropped."""
    titles = ["k (h/Mpc)", "d_g", "d_b", "d_cdm", "d_ur", "d_m", "d_tot", "phi", "psi"]
    columns = {**dict(zip(titles, CLASS.T, strict=True)), **changes}
    columns = {title: values for title, values in columns.items() if values is not None}
    numbered = "  ".join(f"{i + 1}:{title}" for i, title in enumerate(columns))
    return text(*columns.values(), header=f"# at redshift z={redshift}\n# {numbered}\n")


CLASS = np.loadtxt(TABLES / "class_tk_z0.dat")
SHUFFLE = np.random.default_rng(1).permutation(len(K))
SAVED = {
    "windows": CAMB.read_text().replace("\n", "\r\n").encode("utf-16"),
    "mark, no last newline": CAMB.read_text().strip().encode("utf-8-sig"),
    "fortran": CAMB.read_text().replace("E", "D"),
    "descending": text(K[::-1], P[::-1], between="\t"),
    "shuffled, with repeats": text(K[SHUFFLE], P[SHUFFLE]) + text(K[:3], P[:3]),
    "comments": "% Größe\n\n".encode("cp1252")
    + text(K, P).replace("\n", " ! a\n\n;1 2\n").encode(),
    "quoted csv": text(P, K, header='"P(k)","k"\n', between=",", form='"{:.8g}"') + ",\n",
    "decimal commas": text(K, P, header="sep=;\nk;P\n", between=";").replace(".", ","),
    "decimal commas and tabs": text(K, P, between="\t").replace(".", ","),
    "pandas": text(np.arange(len(K)), K, P, header=",k,pk\n", between=",", form="{}"),
    "remarks": text(K, P, header="k,P,note\n", between=",").replace("0\n", "0,checked\n"),
    "row count and k = 0": f"{len(K) + 1}\n0 0\n" + text(K, P),
    "log delta2": text(np.log10(K), np.log10(DELTA2)),
    "log power": text(np.log10(K), np.log10(P)),
    "natural logs": text(np.log(K), np.log(P), header="# ln(k) ln(P)\n"),
    "delta2": text(K, DELTA2),
    "bare transfer": text(K, np.sqrt(P / K**0.968)),
    "titled 1/Mpc": text(K * H, P / H**3, header="# k [1/Mpc]  P [Mpc^3]\n"),
    "linear among others": text(K, 2 * P, P, header="# k P_nonlin P_lin\n"),
    "old camb": text(*np.loadtxt(TABLES / "camb_transfer_z0.dat").T[:7]),
    "old class": class_transfer(d_m=None),
    "class without totals": class_transfer(d_m=None, d_tot=None),
    "class, columns reversed": text(*CLASS.T[6::-1], header="d_tot d_m d_ur d_cdm d_b d_g k\n"),
}


def test_the_run_uses_the_tables_values(tmp_path):
    """In so fine a binning, a bin's linear power is that at its mean k."""
    run(tmp_path, f"ic.spectrum={CAMB}", *QUICK, "box.size=20")
    k, _, _, linear = np.loadtxt(tmp_path / "power_000.txt", unpack=True)[:, 4:]
    np.testing.assert_allclose(linear, np.exp(CubicSpline(np.log(K), np.log(P))(np.log(k))), 0.02)


@pytest.mark.parametrize("form", SAVED)
def test_another_form_gives_the_clean_spectrum(tmp_path, form):
    assert "warning" not in start(tmp_path, SAVED[form]).stderr.lower()
    from_another_solver = "camb" in form or "class" in form or "transfer" in form
    assert linear_error(tmp_path) < (3e-3 if from_another_solver else 1e-6)


@pytest.mark.parametrize(
    ("content", "settings"),
    [
        (text(K * H, P / H**3), ["ic.spectrum_k_unit=1/Mpc"]),
        (text(np.log10(K / 1000), np.log10(DELTA2)), ["ic.spectrum_k_unit=h/kpc"]),
        (text(K, 2 * P, P), ["ic.spectrum_column=3"]),
        (text(K, DELTA2, header="# k P\n"), ["ic.spectrum_kind=delta2"]),
    ],
    ids=["1/Mpc", "h/kpc", "column", "kind"],
)
def test_a_key_says_what_the_file_cannot(tmp_path, content, settings):
    start(tmp_path, content, *settings)
    assert linear_error(tmp_path) < 1e-6


def linear_power(folder, *settings):
    run(folder, *QUICK, *settings)
    return np.loadtxt(folder / "power_000.txt")[:, 3]


def table_setting(path, content):
    path.write_text(content)
    return f"ic.spectrum={path}"


def test_a_table_in_mpc_is_converted_with_the_configs_h(tmp_path):
    table = table_setting(tmp_path / "table.dat", text(K * 0.72, P / 0.72**3))
    found = linear_power(tmp_path / "out", table, "ic.spectrum_k_unit=1/Mpc", "cosmology.h=0.72")
    np.testing.assert_allclose(found, linear_power(tmp_path / "clean", f"ic.spectrum={CAMB}"), 1e-6)


@pytest.mark.parametrize("source", ["fit", "transfer", "class"])
def test_the_tilt_is_the_configs(tmp_path, source):
    """Against a table of k^0.9 T^2. The fit's T is that of Colossus, whose rows are too far apart
    for the baryon wiggles: so the box has only modes beyond those."""
    keys = ("cosmology.sigma8=0.8", "cosmology.n_s=0.9", "box.size=8")
    k, transfer, given = CLASS[:, 0], -CLASS[:, 5] / CLASS[:, 0] ** 2, ()
    if source == "fit":
        k, transfer, _ = np.loadtxt(TABLES / "eisenstein_hu.csv", delimiter=",", skiprows=1).T
    else:
        content = class_transfer() if source == "class" else text(k, transfer, header="# k T\n")
        given = (table_setting(tmp_path / "given.dat", content),)
    found = linear_power(tmp_path / "out", *keys, *given)
    table = table_setting(tmp_path / "power.dat", text(k, k**0.9 * transfer**2))
    expected = linear_power(tmp_path / "clean", *keys, table, "ic.spectrum_kind=power")
    if source == "fit":
        np.testing.assert_allclose(found / found[0], expected / expected[0], rtol=1e-2)
    else:
        np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_baryons_and_cold_matter_are_weighted_by_their_densities(tmp_path):
    keys = ("cosmology.omega_m=0.4", "cosmology.omega_b=0.1")
    baryons, cold = CLASS[:, 3] / (1 + 10 * CLASS[:, 0]), CLASS[:, 3]
    parts = class_transfer(d_b=baryons, d_m=None, d_tot=None)
    total = class_transfer(d_m=0.25 * baryons + 0.75 * cold)
    found, expected = (
        linear_power(tmp_path / name, *keys, table_setting(tmp_path / f"{name}.dat", content))
        for name, content in (("parts", parts), ("total", total))
    )
    np.testing.assert_allclose(found, expected, rtol=1e-6)


def test_a_table_need_only_reach_the_cutoff(tmp_path):
    short = text(K, P * (K < 0.15))
    assert "covers k from 0.0001 to 0.14" in start(tmp_path, short, status=2).stderr
    assert "sigma8 = 0.8" in start(tmp_path, short, "ic.k_cutoff=0.14").stderr


WARNED = {
    "shape departs": text(K * H, P / H**3 * 0.5),
    "massive neutrinos": class_transfer(**{"d_ncdm[0]": CLASS[:, 1]}),
    "sigma8 = 0.489": text(K, 0.36 * P),
}


@pytest.mark.parametrize("words", WARNED)
def test_a_doubtful_table_gets_a_warning(tmp_path, words):
    lines = start(tmp_path, WARNED[words]).stderr.splitlines()
    assert any("warning" in line.lower() and words in line for line in lines)


def test_the_total_with_radiation_is_passed_over(tmp_path):
    start(tmp_path, class_transfer(49, d_m=None, d_tot=CLASS[:, 6] * (1 + CLASS[:, 0])))
    assert linear_error(tmp_path) < 3e-3


CLASS_PK = (TABLES / "class_pk_z0.dat").read_text()
REFUSED = {
    "0 rows": "# k P\n",
    'line 3: "nan"': "0.1 2\n0.2 3\n0.3 nan\n",
    "is not a finite number": "0.1 2\n0.2 " + "\uff13" * 20 + "\n",
    "line 635 has 1 number": CAMB.read_text()[:-16],
    "line 2: 0.2 and -3": "0.1 2\n0.2 -3\n0.3 1\n",
    "thousands": "0.01\t23,391\n0.1\t573.1\n",
    "several tables or redshifts": text(K, P) + text(K, P / 4),
    "disagree on the power": text(K[::2], P[::2]) + text(K[1::2], P[1::2] / 4),
    "states 128 wavenumbers but the data has 127": CLASS_PK.rstrip().rpartition("\n")[0],
    "states k from": CLASS_PK.replace("to 41.1087", "to 10"),
    "give ic.spectrum_column": text(K, P, P),
    "keep its header": text(*CLASS.T),
    "Newtonian gauge": class_transfer(d_cdm=CLASS[:, 3] - 1),
    "by its column header it is a non-linear": text(K, P, header="# k P_nl\n"),
    "limit of 256 columns": " ".join(map(str, K)),
}


@pytest.mark.parametrize("words", REFUSED)
def test_a_bad_table_is_refused_with_its_cause(tmp_path, words):
    message = start(tmp_path, REFUSED[words], status=2).stderr
    assert words in message
    assert "table.dat" in message
    assert not (tmp_path / "out").exists()


def test_a_nonlinear_name_is_refused_unless_overruled(tmp_path):
    assert "non-linear" in start(tmp_path, CLASS_PK, name="a_z1_pk_nl.dat", status=2).stderr
    start(tmp_path, CLASS_PK, "ic.spectrum_kind=power", name="a_z1_pk_nl.dat")


@pytest.mark.peers
def test_the_script_makes_cambs_table(tmp_path):
    pytest.importorskip("camb")
    script = ROOT / "tools" / "camb_table.py"
    subprocess.run([sys.executable, script, tmp_path / "made.dat", "--k-max", "3"], check=True)
    start(tmp_path, (tmp_path / "made.dat").read_text())
    assert linear_error(tmp_path) < 3e-3
