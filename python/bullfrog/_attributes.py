"""What an array from h5py or xarray says of itself, by the rules for a field's file."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ._cosmology import has_radiation
from ._listener import warn_caller

_REDSHIFTS = ("redshift", "z")
_SCALE_FACTORS = ("scalefactor", "scalingfactor", "expansionfactor", "aexp", "a", "Time")
# A key's words, and by how much people round it.
_COSMOLOGY = {
    "cosmology.omega_m": (("omegam", "omegam0", "omegamatter", "omega0", "om0"), 0.0051),
    "cosmology.h": (("h", "hubbleparam"), 0.0075),
    "cosmology.omega_k": (("omegak", "ok0"), 0.0011),
    "cosmology.w0": (("w0",), 0.0051),
    "cosmology.wa": (("wa",), 0.0051),
    "cosmology.m_nu": (("mnu", "summnu"), 0.0051),
}
Statements = dict[str, tuple[str, float]]


def _number(value: Any) -> float:
    """NaN unless it is one number, or the same for each axis."""
    try:
        (number,) = np.unique(value)
        return math.nan if isinstance(number, str | bytes) else float(number)
    except (TypeError, ValueError):
        return math.nan


def statements(array: Any) -> Statements:
    """Names and values by their words, from the nearest place that has each."""
    places, root = [array], getattr(array, "file", None)
    if isinstance(root, Mapping):
        headers = [name for name in root if re.search("(?i)header|param|cosmo|^bullfrog$", name)]
        places += [root, *map(root.get, headers)]
    found: Statements = {}
    for place in places:
        pairs = list(getattr(place, "attrs", {}).items())
        if isinstance(place, Mapping):
            pairs += [(k, v[()]) for k, v in place.items() if getattr(v, "size", 0) == 1]
        for name, value in pairs:
            word = name if name in ("A", "Time") else re.sub("[^a-z0-9]", "", str(name).lower())
            found.setdefault(word, (name, _number(value)))
    return found


def stated_redshift(said: Statements, given: float | None) -> float | None:
    """The given one, else the first that is stated. The others are questioned if they differ."""
    words = [word for word in _REDSHIFTS + _SCALE_FACTORS if word in said]
    found = given
    for word in [word for word in words if word != "Time"] or words:
        name, value = said[word]
        z = value if word in _REDSHIFTS else 1 / value - 1 if value else math.nan
        if found is None and -1e-3 < z <= 1e4:
            found = max(z, 0.0)
        elif found is None:
            warn_caller(f"ic.field: its attribute {name} gives no redshift; give ic.field_redshift")
        elif abs(z - found) > 1e-3 * (1 + found):
            warn_caller(
                f"ic.field: its attribute {name} gives z = {z:.4g}, but z = {found:.4g} is "
                "followed; check ic.field_redshift"
            )
    return found


def question_universe(said: Statements, redshift: float, get: Callable[[str], str]) -> None:
    """Warns of a box size, in any of the usual units, or a cosmology that is not the run's."""
    doubts = [
        (*said[word], key)
        for key, (words, tolerance) in _COSMOLOGY.items()
        for word in words
        if word in said and abs(said[word][1] - float(get(key))) > tolerance
    ]
    for name, density in (said[word] for word in ("omegar", "omegaradiation") if word in said):
        excess = 4 / 3 * redshift * density / float(get("cosmology.omega_m"))
        if excess > 1e-3 and not has_radiation(get):
            doubts.append((name, density, "cosmology.radiation"))
    for name, size in (said[word] for word in ("boxsize", "boxlength", "lbox") if word in said):
        ratios = size / float(get("box.size")) * np.array([1e-3, 1, 1e3])
        in_mpc = np.isclose(ratios * float(get("cosmology.h")), 1, 0.01)
        if size > 0 and not np.any(np.isclose(ratios, 1, 1e-3) | in_mpc):
            doubts.append((name, size, "box.size"))
    for name, value, key in doubts:
        warn_caller(f"ic.field: its {name} is {value:g}, but {key} = {get(key)} is used")
