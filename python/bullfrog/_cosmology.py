"""An astropy cosmology as [cosmology] keys.

Massive neutrinos, which astropy's Om0 leaves out, count as cold matter. The curvature is kept, so
dark energy takes the place of the radiation.
"""

import sys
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


def _require_same_expansion(cosmology: Any, omega_m: float, w0: float, wa: float) -> None:
    a, omega_k = 1 / (1 + _REDSHIFTS), cosmology.Ok0
    dark_energy = (1 - omega_m - omega_k) * a ** (-3 * (1 + w0 + wa)) * np.exp(3 * wa * (a - 1))
    ratio = (omega_m / a**3 + omega_k / a**2 + dark_energy) / cosmology.efunc(_REDSHIFTS) ** 2
    if not np.all(np.abs(ratio - 1) < 2 * _HUBBLE_TOLERANCE):
        raise BadInput(
            f"cosmology: this {type(cosmology).__name__}'s H(z) is over {_HUBBLE_TOLERANCE:.0%} "
            "from that of its matter, curvature and dark energy; radiation (Tcmb0, Neff) and "
            "other components cannot be simulated"
        )


def _question_radiation(cosmology: Any, neutrino_fraction: float) -> None:
    if neutrino_fraction > _MOST_NEUTRINO_FRACTION:
        warn_caller(
            f"cosmology: massive neutrinos (m_nu) are {neutrino_fraction:.1%} of the matter, and "
            "are simulated as cold; give a z = 0 ic_spectrum that includes their free streaming"
        )
    temperature = cosmology.Tcmb0.value
    if temperature > 0 and (abs(temperature - 2.7255) > 0.03 or abs(cosmology.Neff - 3.046) > 0.1):
        warn_caller(
            f"cosmology: Tcmb0 = {temperature:g} K and Neff = {cosmology.Neff:g} have no effect; "
            "the built-in spectrum has the standard values, so give an ic_spectrum made with these"
        )


def cosmology_keys(cosmology: Any) -> dict[str, float]:
    module = sys.modules.get("astropy.cosmology")
    if module is None or not isinstance(cosmology, module.FLRW):
        raise BadInput(
            "cosmology: give one of astropy's FLRW cosmologies, such as Planck18, "
            f"or keys such as cosmology_omega_m, not {type(cosmology).__name__}"
        )
    neutrinos = _massive_neutrinos(cosmology)
    omega_m = cosmology.Om0 + neutrinos
    w0, wa = _equation_of_state(cosmology)
    _require_same_expansion(cosmology, omega_m, w0, wa)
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
    }
    if missing := [name for name, value in values.items() if value is None]:
        logger.info("cosmology: it states no %s; the config's apply", ", ".join(missing))
    return {f"cosmology.{name}": value for name, value in values.items() if value is not None}
