"""Numbers with astropy's units into the library's. Whoever has such a number has imported astropy,
so this package never does."""

import datetime
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import BadInput
from ._listener import warn_caller

# Each of the library's units, as one of astropy's times a power of h.
_UNITS = {
    "Mpc/h": ("Mpc", -1),
    "h/Mpc": ("1/Mpc", 1),
    "(Mpc/h)^3": ("Mpc3", -3),
    "degrees": ("deg", 0),
    "s": ("s", 0),
    "100 km/s/Mpc": ("100 km/(s Mpc)", 0),
}


def is_quantity(value: object) -> bool:
    units = sys.modules.get("astropy.units")
    return units is not None and isinstance(value, units.Quantity)


def has_unit(value: object) -> bool:
    """Whether a value, or an item of it, is a Quantity."""
    return is_quantity(value) or (isinstance(value, list | tuple) and any(map(has_unit, value)))


def _convert(key: str, quantity: Any, unit: str, h: float | None) -> Any:
    units = sys.modules["astropy.units"]
    name, power_of_h = _UNITS.get(unit, ("", 0))
    refusal = f"{key}: cannot convert {str(quantity.unit) or 'a pure number'} to "
    refusal += unit or "a pure number"
    own, given_power = quantity.unit, 0
    for base, power in zip(getattr(own, "bases", ()), getattr(own, "powers", ()), strict=True):
        if base.name == "littleh":
            own, given_power = own / base**power, power
        elif base.name == "redshift":
            own = own / base**power
    if given_power not in (0, power_of_h):
        raise BadInput(f"{refusal}: it has another power of h")
    try:
        values = own.to(units.Unit(name), quantity.value)
    except (units.UnitsError, TypeError, ValueError) as error:
        raise BadInput(refusal) from error
    if given_power == power_of_h:
        return values
    if h is None:
        raise BadInput(f"{refusal} without the snapshot's h; give it with littleh, or as a number")
    return values * h**-power_of_h


def in_unit(key: str, value: Any, unit: str, h: float | None) -> Any:
    """The value in the library's `unit`, such as "Mpc/h". A bare number is in that already."""
    if is_quantity(value):
        is_h_itself = key == "cosmology.h" and value.unit.is_equivalent("")
        return _convert(key, value, "" if is_h_itself else unit, h)
    if isinstance(value, datetime.timedelta | np.timedelta64) and unit == "s":
        return np.timedelta64(value) / np.timedelta64(1, "s")
    if unit in _UNITS and hasattr(value, "units"):
        warn_caller(
            f"{key}: only astropy's units are converted, so {value.units} is taken to be {unit}"
        )
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | np.ndarray):
        return [in_unit(key, item, unit, h) for item in value]
    return value
