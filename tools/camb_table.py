#!/usr/bin/env python3
"""Writes CAMB's linear matter power spectrum at z = 0 as a table for ic.spectrum.

With massive neutrinos it is that of cold dark matter and baryons (cb), as cosmology.m_nu needs.
Needs CAMB: pip install camb. The defaults are bullfrog's own cosmology.
"""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

PRIMORDIAL_AMPLITUDE = 2.1e-9
LOWEST_K = 1e-4
ROWS_PER_E_FOLD = 50
# The keys of [cosmology], with their defaults.
COSMOLOGY = {
    "omega_m": 0.302,
    "omega_b": 0.049,
    "h": 0.677,
    "n_s": 0.968,
    "omega_k": 0.0,
    "w0": -1.0,
    "wa": 0.0,
    "t_cmb": 2.7255,
    "n_eff": 3.044,
    "m_nu": 0.0,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter
    )
    parser.add_argument("table", type=Path, help="the file to write")
    for key, default in COSMOLOGY.items():
        flag = "--" + key.replace("_", "-")
        parser.add_argument(flag, type=float, default=default, help=f"cosmology.{key}")
    amplitude = parser.add_mutually_exclusive_group()
    amplitude.add_argument("--sigma8", type=float, default=0.815, help="of total matter, at z = 0")
    amplitude.add_argument("--a-s", type=float, help="the primordial amplitude, in place of sigma8")
    parser.add_argument(
        "--total-matter", action="store_true", help="for a run that takes the neutrinos as cold"
    )
    parser.add_argument("--k-max", type=float, default=30.0, help="h/Mpc")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing table")
    arguments = parser.parse_args()
    if not 0 < arguments.omega_b < arguments.omega_m:
        parser.error("--omega-b must be above 0 and below --omega-m")
    if arguments.k_max < 2 or arguments.sigma8 <= 0:
        parser.error("--k-max must be 2 or more, and --sigma8 positive")
    if arguments.m_nu < 0 or (arguments.a_s is not None and not 0 < arguments.a_s < 1e-6):
        parser.error("--m-nu must not be negative, and --a-s is about 2.1e-9")
    if arguments.table.exists() and not arguments.overwrite:
        parser.error(f"{arguments.table} exists; give another name, or --overwrite")
    if not arguments.table.resolve().parent.is_dir():
        parser.error(f"there is no directory {arguments.table.parent}")
    return arguments


def solve(camb: Any, wanted: argparse.Namespace) -> Any:
    h = wanted.h
    parameters = camb.set_params(
        H0=100 * h,
        ombh2=wanted.omega_b * h**2,
        omch2=(wanted.omega_m - wanted.omega_b) * h**2,
        omk=wanted.omega_k,
        TCMB=wanted.t_cmb,
        nnu=wanted.n_eff,
        mnu=wanted.m_nu,
        num_massive_neutrinos=3,
        ns=wanted.n_s,
        As=wanted.a_s or PRIMORDIAL_AMPLITUDE,
        w=wanted.w0,
        wa=wanted.wa,
        dark_energy_model="ppf",
        WantCls=False,
    )
    parameters.omch2 -= parameters.omnuh2
    if parameters.omch2 <= 0:
        raise ValueError("--m-nu leaves no cold dark matter within --omega-m")
    parameters.set_matter_power(redshifts=[0.0], kmax=1.05 * wanted.k_max * h, nonlinear=False)
    return camb.get_results(parameters)


def is_cb(wanted: argparse.Namespace) -> bool:
    return bool(wanted.m_nu > 0 and not wanted.total_matter)


def make_table(camb: Any, wanted: argparse.Namespace) -> tuple[str, float, float]:
    """The text, the total matter's sigma8, and A_s."""
    results = solve(camb, wanted)
    # Curvature leaves no modes beyond its own scale.
    lowest = max(LOWEST_K, 3 * math.sqrt(abs(wanted.omega_k)) / 2997.92458)
    rows = round(ROWS_PER_E_FOLD * math.log(wanted.k_max / lowest))
    density = "delta_nonu" if is_cb(wanted) else "delta_tot"
    wavenumbers, _, spectra = results.get_matter_power_spectrum(
        lowest, wanted.k_max, rows, var1=density, var2=density
    )
    own = float(results.get_sigma8_0())
    sigma8 = own if wanted.a_s else wanted.sigma8
    factor = (sigma8 / own) ** 2
    amplitude = factor * (wanted.a_s or PRIMORDIAL_AMPLITUDE)
    cosmology = ", ".join(f"{key} = {getattr(wanted, key):g}" for key in COSMOLOGY)
    matter = "cb (cold dark matter and baryons)" if is_cb(wanted) else "total-matter"
    lines = [
        f"# Linear {matter} power spectrum from CAMB {camb.__version__} at redshift z=0",
        f"# {cosmology}",
        f"# A_s = {amplitude:.5g}, sigma8 = {sigma8:.5f} (of total matter)",
        "# k [h/Mpc]    P [(Mpc/h)^3]",
    ]
    scaled = spectra[0] * factor
    lines += [f"{k:.8e} {power:.8e}" for k, power in zip(wavenumbers, scaled, strict=True)]
    return "\n".join(lines) + "\n", sigma8, amplitude


def keys_for(wanted: argparse.Namespace) -> list[str]:
    keys = ["omega_m", "h", "omega_k", "w0", "wa"]
    background = [key for key in ("t_cmb", "n_eff") if getattr(wanted, key) != COSMOLOGY[key]]
    if is_cb(wanted):
        background.append("m_nu")
    lines = [f"{key} = {getattr(wanted, key)}" for key in keys + background]
    return [*lines, "radiation = true"] if background else lines


def main() -> None:
    wanted = parse_arguments()
    try:
        import camb
    except ImportError:
        sys.exit("camb_table.py: CAMB is not installed; run: pip install camb")
    try:
        table, sigma8, amplitude = make_table(camb, wanted)
        wanted.table.write_text(table)
    except (camb.CAMBError, ValueError, OSError) as error:
        sys.exit(f"camb_table.py: {error}")
    print(f"# Use the table, whose sigma8 is {sigma8:.4f}, with these keys:\n[cosmology]")
    print("\n".join(keys_for(wanted)))
    print(f"# With ic.f_nl, also:\n# n_s = {wanted.n_s}\n# A_s = {amplitude:.5g}")
    print(f"\n[ic]\nspectrum = {wanted.table.resolve()}")


if __name__ == "__main__":
    main()
