"""Numbers with astropy's units into the library's. Whoever has such a number has imported astropy,
so this package never does."""

import datetime
import re
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ._errors import BadInput

# Each of the library's units, as one of astropy's times a power of h.
_UNITS = {
    "Mpc/h": ("Mpc", -1),
    "h/Mpc": ("1/Mpc", 1),
    "(Mpc/h)^3": ("Mpc3", -3),
    "degrees": ("deg", 0),
    "s": ("s", 0),
    "K": ("K", 0),
    "eV": ("eV", 0),
    "100 km/s/Mpc": ("100 km/(s Mpc)", 0),
}
# How other packages, and tables' columns, spell a unit: in lower case, without blanks, brackets
# or the signs of powers. To astropy a column's h is an hour, but nobody means that.
_SPELLINGS = {
    "Mpc/h": ("mpc/h", "mpccm/h", "h-1mpc"),
    "h/Mpc": ("h/mpc", "h/mpccm", "hmpc-1"),
    "(Mpc/h)^3": ("mpc/h3", "mpc3/h3", "mpccm3/h3", "h-3mpc3"),
    "1/Mpc": ("1/mpc", "mpc-1"),
    "Mpc^3": ("mpc3",),
    "degrees": ("deg", "degree", "degrees"),
    "s": ("s", "second", "seconds"),
    "K": ("k", "kelvin"),
    "eV": ("ev", "electron_volt"),
}
_PURE_NUMBER = ("", "1", "dimensionless")


def is_quantity(value: object) -> bool:
    units = sys.modules.get("astropy.units")
    return units is not None and isinstance(value, units.Quantity)


def _unit_of(value: object) -> Any:
    """That of a Quantity or a table's Column, or of unyt, pint or xarray; else None."""
    unit = getattr(value, "unit", None)
    return getattr(value, "units", None) if unit is None else unit


def has_unit(value: object) -> bool:
    """Whether a value, or an item of it, has a unit."""
    if isinstance(value, list | tuple):
        return any(map(has_unit, value))
    return _unit_of(value) is not None


def is_labelled(value: object, unit: str) -> bool:
    """Whether it is no Quantity, but names this very unit."""
    spelling = re.sub(r"[ ()*^]", "", str(_unit_of(value)).lower())
    return not is_quantity(value) and spelling in _SPELLINGS.get(unit, _PURE_NUMBER)


def _as_quantity(key: str, value: Any, unit: str) -> Any:
    units, own = sys.modules.get("astropy.units"), _unit_of(value)
    if units is None or not isinstance(own, units.UnitBase):
        raise BadInput(
            f"{key}: cannot convert {type(value).__name__}'s unit, {own}, to "
            f"{unit or 'a pure number'}; give plain numbers in that, or an astropy Quantity"
        )
    if np.ma.is_masked(value):
        raise BadInput(f"{key}: some of the values are masked")
    return value if is_quantity(value) else units.Quantity(np.asarray(value), own)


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
    if isinstance(value, datetime.timedelta | np.timedelta64) and unit == "s":
        return np.timedelta64(value) / np.timedelta64(1, "s")
    if _unit_of(value) is not None:
        if is_labelled(value, unit):
            return np.asanyarray(getattr(value, "magnitude", value))
        quantity = _as_quantity(key, value, unit)
        is_h_itself = key == "cosmology.h" and quantity.unit.is_equivalent("")
        return _convert(key, quantity, "" if is_h_itself else unit, h)
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | np.ndarray):
        return [in_unit(key, item, unit, h) for item in value]
    return value
