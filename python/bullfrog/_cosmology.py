"""An astropy cosmology as [cosmology] keys.

astropy's Om0 leaves the massive neutrinos out, and omega_m includes them. In a run without
radiation they are cold matter, and since the curvature is kept, dark energy takes the place of the
radiation. A run with radiation also takes Tcmb0, Neff and the sum of the masses.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from ._errors import BadInput
from ._listener import logger, warn_caller

# Where H(z) is compared. Radiation adds 0.05% to it at z = 3 in Planck's cosmology.
_REDSHIFTS = np.array([0.25, 0.5, 1.0, 2.0, 3.0])
_HUBBLE_TOLERANCE = 0.01
# The energy of one species of massless neutrinos over that of the photons.
_NEUTRINO_SHARE = 7 / 8 * (4 / 11) ** (4 / 3)
# Free streaming lowers the growth by about (3/5) f_nu per e-fold.
_MOST_NEUTRINO_FRACTION = 0.01


def has_radiation(get: Callable[[str], str]) -> bool:
    """Whether the config whose keys `get` reads asks for it."""
    return get("cosmology.radiation") == "true" or float(get("cosmology.m_nu")) > 0


def _massive_neutrinos(cosmology: Any) -> float:
    if not cosmology.has_massive_nu:
        return 0.0
    massless = cosmology.Neff * np.mean(cosmology.m_nu.value == 0)
    return float(cosmology.Onu0 - cosmology.Ogamma0 * _NEUTRINO_SHARE * massless)


def _equation_of_state(cosmology: Any) -> tuple[float, float]:
    w0 = float(cosmology.w(0.0))
    wa = float(getattr(cosmology, "wa", 2 * (cosmology.w(1.0) - w0)))
    if not np.allclose(cosmology.w(_REDSHIFTS), w0 + wa * _REDSHIFTS / (1 + _REDSHIFTS)):
        raise BadInput(
            f"cosmology: this {type(cosmology).__name__}'s dark energy does not have "
            "w = w0 + wa (1 - a), the only form that can be simulated"
        )
    return w0, wa


def _require_same_expansion(
    cosmology: Any, omega_m: float, omega_r: float, w0: float, wa: float
) -> None:
    a, omega_k = 1 / (1 + _REDSHIFTS), cosmology.Ok0
    dark_energy = a ** (-3 * (1 + w0 + wa)) * np.exp(3 * wa * (a - 1))
    dark_energy *= 1 - omega_r - omega_m - omega_k
    simulated = omega_r / a**4 + omega_m / a**3 + omega_k / a**2 + dark_energy
    ratio = simulated / cosmology.efunc(_REDSHIFTS) ** 2
    if not np.all(np.abs(ratio - 1) < 2 * _HUBBLE_TOLERANCE):
        raise BadInput(
            f"cosmology: this {type(cosmology).__name__}'s H(z) is over {_HUBBLE_TOLERANCE:.0%} "
            "from the run's; its radiation (Tcmb0, Neff) needs cosmology_radiation=True, and "
            "other components cannot be simulated"
        )


def _question_radiation(cosmology: Any, neutrino_fraction: float) -> None:
    if neutrino_fraction > _MOST_NEUTRINO_FRACTION:
        warn_caller(
            f"cosmology: massive neutrinos (m_nu) are {neutrino_fraction:.1%} of the matter, and "
            "are simulated as cold; for their free streaming, give cosmology_radiation=True and "
            "the spectrum of cold matter and baryons as ic_spectrum"
        )
    temperature = cosmology.Tcmb0.value
    if temperature > 0 and (abs(temperature - 2.7255) > 0.03 or abs(cosmology.Neff - 3.046) > 0.1):
        warn_caller(
            f"cosmology: Tcmb0 = {temperature:g} K and Neff = {cosmology.Neff:g} have no effect "
            "without cosmology_radiation=True; the built-in spectrum has the standard values, so "
            "give an ic_spectrum made with these"
        )


def _radiation_keys(cosmology: Any) -> dict[str, float | None]:
    if cosmology.Tcmb0.value == 0:  # astropy's default, which also drops Neff and m_nu
        return dict.fromkeys(("t_cmb", "n_eff", "m_nu"))
    masses = cosmology.m_nu.to_value("eV") if cosmology.has_massive_nu else np.zeros(3)
    if len(masses) != 3 or np.ptp(masses) > 0:
        logger.info("cosmology: the sum of its m_nu is shared among three equal masses")
    return {"t_cmb": cosmology.Tcmb0.to_value("K"), "n_eff": cosmology.Neff, "m_nu": masses.sum()}


def cosmology_keys(cosmology: Any, *, radiation: bool) -> dict[str, float]:
    module = sys.modules.get("astropy.cosmology")
    if module is None or not isinstance(cosmology, module.FLRW):
        raise BadInput(
            "cosmology: give one of astropy's FLRW cosmologies, such as Planck18, "
            f"or keys such as cosmology_omega_m, not {type(cosmology).__name__}"
        )
    neutrinos = _massive_neutrinos(cosmology)
    omega_m = cosmology.Om0 + neutrinos
    w0, wa = _equation_of_state(cosmology)
    omega_r = cosmology.Ogamma0 + cosmology.Onu0 - neutrinos if radiation else 0.0
    _require_same_expansion(cosmology, omega_m, omega_r, w0, wa)
    if not radiation:
        _question_radiation(cosmology, neutrinos / omega_m if neutrinos else 0.0)
    values = {
        "omega_m": omega_m,
        "omega_b": cosmology.Ob0 or None,  # astropy's default is None or 0
        "omega_k": cosmology.Ok0,
        "h": cosmology.H0.to_value("km/(s Mpc)") / 100,
        "w0": w0,
        "wa": wa,
        "n_s": next((cosmology.meta[n] for n in ("n", "n_s", "ns") if n in cosmology.meta), None),
        "sigma8": cosmology.meta.get("sigma8", cosmology.meta.get("sigma_8")),
    } | (_radiation_keys(cosmology) if radiation else {})
    if missing := [name for name, value in values.items() if value is None]:
        logger.info("cosmology: it states no %s; the config's apply", ", ".join(missing))
    return {f"cosmology.{name}": value for name, value in values.items() if value is not None}
