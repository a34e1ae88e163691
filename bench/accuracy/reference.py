"""How converged the finer runs are: against one with twice their particles, or thrice their steps.

The boxes are half as wide as the other experiments', so that no run is larger than theirs.
"""

from typing import Any

from lab import Lab
from report import Finding, write_csv
from universes import (
    PAPER,
    REDSHIFTS,
    REFERENCE_STEPS,
    REFINEMENT,
    WORST,
    Box,
    Universe,
    power_errors,
    table_at,
    worst_errors,
)

UNIVERSES = (Universe(2.6, *PAPER, 201), Universe(8, *PAPER, 202))


def measure(lab: Lab) -> list[dict[str, Any]]:
    cases = []
    for universe in UNIVERSES:
        box = Box(universe, Box.of(lab, universe).side // 2)
        better = {
            "twice the particles per side": box.finer(2 * REFINEMENT),
            "three times the steps": box.finer(steps=3 * REFERENCE_STEPS),
        }
        cases += [
            {
                "spacing": universe.spacing,
                "against": name,
                "x": box.wavenumbers(table_at(lab, model, "power", 0)),
                "errors": power_errors(lab, box, box.finer(), model),
            }
            for name, model in better.items()
        ]
    return cases


def reference(lab: Lab) -> list[Finding]:
    """The error of the four times finer runs themselves"""
    cases = lab.summary("reference", measure)
    rows = [
        (case["spacing"], case["against"], z, *point)
        for case in cases
        for z, errors in zip(REDSHIFTS, case["errors"], strict=True)
        for point in zip(case["x"], errors, strict=True)
    ]
    write_csv(lab.folder / "reference.csv", "spacing against z kd error", rows)
    return [
        Finding(
            f"{case['spacing']:g} Mpc/h, against {case['against']}: {WORST}",
            worst_errors(case["errors"]),
        )
        for case in cases
    ]
