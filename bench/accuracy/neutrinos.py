"""Massive neutrinos: linear growth against CAMB, and non-linear power against EuclidEmulator2.

All runs take ten steps from the Big Bang with the default force, on CAMB's cb spectrum at z = 0.
Growth is measured with fixed amplitudes that are small enough to stay linear, in the first bins of
three boxes, where the mesh's own error is about 0.1% or less. The non-linear ratio is that of total
matter at the same A_s and Omega_m, each the mean of two paired-and-fixed runs in the config's box.
"""

import contextlib
import io
from typing import Any

import numpy as np
from lab import FOLDER, Lab, write_atomically
from models import Model, bullfrog, in_box
from plots import WAVENUMBER, logarithmic_x, panels, save
from program import Array, SuiteError, parse_table
from report import Finding, percent, write_csv

MASSES = (0.06, 0.15, 0.2, 0.4)  # eV
EMULATED_MASS = 0.15  # the emulator's largest
AMPLITUDE = 2.1e-9
GROWTH_BOXES, GROWTH_SIDE, GROWTH_BINS = (2700, 1000, 390), 64, 3
REFINEMENTS = (1, 2)  # of the config's particles, per side
K_MAX = 0.5
COSMOLOGY = ("omega_m", "omega_b", "h", "n_s", "w0", "wa")
Spectra = dict[str, Array]


def import_peers() -> tuple[Any, Any]:
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import camb  # type: ignore[import-not-found,import-untyped,unused-ignore]
            import euclidemu2  # type: ignore[import-not-found,import-untyped,unused-ignore]
    except ImportError:
        raise SuiteError("this needs CAMB and the emulator: pip install camb euclidemu2") from None
    return camb, euclidemu2


def cosmology_of(lab: Lab) -> list[float]:
    if float(lab.setup.keys["cosmology.omega_k"]) != 0:
        raise SuiteError("the emulator is for flat cosmologies: give cosmology.omega_k=0")
    return [float(lab.setup.keys[f"cosmology.{key}"]) for key in COSMOLOGY]


def linear_theory(lab: Lab, mass: float) -> Spectra:
    """CAMB's k, P_total today, and P_cb(z = 3) / P_cb(0). Leaves the table for the runs."""
    camb, _ = import_peers()
    omega_m, omega_b, h, n_s, w0, wa = cosmology_of(lab)
    parameters = camb.set_params(
        H0=100 * h,
        ombh2=omega_b * h**2,
        omch2=(omega_m - omega_b) * h**2,
        mnu=mass,
        num_massive_neutrinos=3,
        ns=n_s,
        As=AMPLITUDE,
        w=w0,
        wa=wa,
        dark_energy_model="ppf",
        WantCls=False,
    )
    parameters.omch2 -= parameters.omnuh2
    parameters.set_matter_power([3, 0], kmax=11 * h, accurate_massive_neutrino_transfers=True)
    results = camb.get_results(parameters)
    (k, _, cold), (_, _, total) = (
        results.get_matter_power_spectrum(1e-4, 10, 600, var1=density, var2=density)
        for density in ("delta_nonu", "delta_tot")
    )
    rows = "".join(f"{a:.8e} {b:.8e}\n" for a, b in zip(k, cold[0], strict=True))
    write_atomically(lab.folder / "runs" / f"cb-{mass}.txt", f"# k [h/Mpc]  P_cb\n{rows}")
    return {"k": k, "total": total[0], "growth": cold[1] / cold[0]}


def boost(lab: Lab, mass: float, k: Array) -> Array:
    _, euclidemu2 = import_peers()
    names = ("Omm", "Omb", "h", "ns", "w", "wa")
    parameters = dict(zip(names, cosmology_of(lab), strict=True)) | {"As": AMPLITUDE, "mnu": mass}
    try:
        wavenumbers, boosts = euclidemu2.PyEuclidEmulator().get_boost(parameters, [0.0])
    except (ValueError, AssertionError) as error:
        raise SuiteError(f"EuclidEmulator2 does not cover this config: {error}") from None
    return np.array(np.interp(k, wavenumbers, boosts[0]))


def model_of(mass: float, box: float, side: int) -> Model:
    model = in_box(bullfrog(10), box).given(
        f"box.particles={side}",
        f"force.mesh={2 * side}",
        f"power.mesh={side}",
        f"cosmology.m_nu={mass}",
        "cosmology.radiation=true",
        "cosmology.sigma8=auto",
        f"ic.spectrum={FOLDER}/runs/cb-{mass}.txt",
        *(f"ic.spectrum_{key}=auto" for key in ("kind", "k_unit", "column")),
        "ic.spectrum_redshift=0",
        "ic.k_cutoff=none",
        "ic.fixed=true",
        "output.redshifts=0",
    )
    return model.named(f"{mass:g} eV, {side}³ in {box:g} Mpc/h")


def measure_growth(lab: Lab, mass: float, theory: dict[float, Spectra]) -> dict[str, Any]:
    """In per cent, beside CAMB's growth without mass."""
    bins = []
    for box in GROWTH_BOXES:
        model = model_of(mass, box, GROWTH_SIDE)
        model = model.given("cosmology.sigma8=0.001", "output.redshifts=3,0")
        then, today = (parse_table(lab.read(model, f"power_00{i}.txt")) for i in (0, 1))
        bins.append(np.array([then["k"], then["P_cb"] / today["P_cb"]])[:, :GROWTH_BINS])
    k, ours = np.hstack(bins)
    camb, massless = (np.interp(k, theory[m]["k"], theory[m]["growth"]) for m in (mass, 0.0))
    percents = {"ours": 100 * (ours / massless - 1), "theirs": 100 * (camb / massless - 1)}
    return {"label": f"{mass:g} eV", "k": k, **percents}


def measure_ratio(lab: Lab, side: int, theory: dict[float, Spectra]) -> dict[str, Any]:
    """In per cent, beside the power without mass."""
    ours, theirs = [], []
    for mass, column in ((EMULATED_MASS, "P_total"), (0.0, "P")):
        model = model_of(mass, lab.setup.box, side)
        tables = [lab.power(model.given(f"ic.paired={paired}")) for paired in ("false", "true")]
        k = tables[0]["k"][:-1]  # the last bin reaches past the Nyquist planes
        ours.append(np.mean([table[column][:-1] for table in tables], axis=0))
        theirs.append(boost(lab, mass, k) * np.interp(k, theory[mass]["k"], theory[mass]["total"]))
    percents = {"ours": 100 * (ours[0] / ours[1] - 1), "theirs": 100 * (theirs[0] / theirs[1] - 1)}
    return {"label": f"spacing {lab.setup.box / side:.2g} Mpc/h", "k": k, **percents}


def measure(lab: Lab) -> dict[str, Any]:
    theory = {mass: linear_theory(lab, mass) for mass in (0.0, *MASSES)}
    return {
        "growth": [measure_growth(lab, mass, theory) for mass in MASSES],
        "ratio": [measure_ratio(lab, n * lab.setup.particles, theory) for n in REFINEMENTS],
    }


def errors_of(curve: dict[str, Any]) -> tuple[Array, Array]:
    k, ours, theirs = (np.array(curve[name]) for name in ("k", "ours", "theirs"))
    return k, (100 + ours) / (100 + theirs) - 1


def draw(axes: Any, curves: list[dict[str, Any]], peer: str, band: float) -> None:
    above, below = axes
    for number, curve in enumerate(curves):
        k, errors = errors_of(curve)
        above.plot(k, curve["theirs"], color="0.4", label=peer if number == 0 else None, zorder=1)
        above.plot(k, curve["ours"], f"C{number}o", markersize=2.5, label=curve["label"])
        below.plot(k, 100 * errors, f"C{number}o-", markersize=2.5, linewidth=0.6)
    above.legend()
    below.axhspan(-band, band, color="0.92", zorder=0)
    below.set(ylim=(-2 * band, 2 * band), ylabel="error [%]")
    logarithmic_x(below, WAVENUMBER)


def neutrinos(lab: Lab) -> list[Finding]:
    """Massive neutrinos: growth against CAMB, and non-linear P(k) against EuclidEmulator2"""
    results = lab.summary("neutrinos", measure)
    figure, axes = panels(2, 2, size=(4.0, 2.5), sharex="col")
    draw(axes[:, 0], results["growth"], "CAMB", 0.3)
    draw(axes[:, 1], results["ratio"], "EuclidEmulator2", 0.5)
    axes[0, 0].set(title=r"$P_\mathrm{cb}(z = 3)\,/\,P_\mathrm{cb}(0)$, linear")
    axes[0, 1].set(title=rf"$P_\mathrm{{total}}(z = 0)$ with {EMULATED_MASS} eV")
    for each in axes[0]:
        each.set(ylabel="change from 0 eV [%]")
    save(lab, "neutrinos", figure)
    names = {
        "growth": "P_cb(z = 3)/P_cb(0) against CAMB, k from 0.003 to 0.05",
        "ratio": f"P_total({EMULATED_MASS} eV)/P(0 eV) against EuclidEmulator2, k up to {K_MAX}",
    }
    findings, rows = [], []
    for part, name in names.items():
        for curve in results[part]:
            k, errors = errors_of(curve)
            worst = max(errors[k <= K_MAX], key=abs)
            findings.append(Finding(f"{name}: {curve['label']}", percent(worst)))
            rows += [(part, curve["label"], *point) for point in zip(k, errors, strict=True)]
    write_csv(lab.folder / "neutrinos.csv", "quantity case k error", rows)
    return findings
