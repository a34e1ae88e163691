"""force.sharpen and ic.redshift = auto in the TESTED universes, which the fit has not seen."""

from typing import Any

import numpy as np
import observed
from lab import Lab
from models import Model
from plots import legend_across, panels, save
from report import Finding, write_csv
from universes import (
    FORCES,
    MORE_STEPS,
    REDSHIFTS,
    SHARPENED,
    SPACINGS,
    TESTED,
    WORST,
    Box,
    power_errors,
    table_at,
    worst_errors,
)

AUTO = ("ic.redshift=auto", "ic.lpt_order=2")
DRAWN = (2.0, 1.0, 0.0)
# Ten steps suffice from this spacing up; the finer one has rows of its own.
USUAL_SPACING = 2.6


def variants(box: Box) -> dict[str, list[Model]]:
    """The runs of each give the errors at all of REDSHIFTS."""
    sharpened = box.run(SHARPENED)
    return {
        **{str(force): [observed.with_outputs(box, box.run(force))] for force in FORCES},
        "sharpened, each output in a run of its own": [
            sharpened.given(f"output.redshifts={z:g}") for z in REDSHIFTS
        ],
        f"sharpened, {MORE_STEPS} steps": [
            box.run(SHARPENED, MORE_STEPS).given("output.multipoles=true")
        ],
        "sharpened, 6 steps": [box.run(SHARPENED, 6)],
        "sharpened, `ic.redshift = auto`": [sharpened.given(*AUTO)],
        "sharpened, `auto` with 3LPT": [sharpened.given(*AUTO, "ic.lpt_order=3")],
    }


def measure(lab: Lab) -> list[dict[str, Any]]:
    cases = []
    for box in (Box.of(lab, universe) for universe in TESTED):
        finer, models = observed.reference(box), variants(box)
        lab.run([finer, *(model for runs in models.values() for model in runs)])
        errors = {
            name: np.vstack([power_errors(lab, box, model, finer) for model in runs])
            for name, runs in models.items()
        }
        x = box.wavenumbers(table_at(lab, finer, "power", 0))
        cases.append({"spacing": box.universe.spacing, "x": x, "errors": errors})
    return cases


def draw(lab: Lab, cases: list[dict[str, Any]]) -> None:
    figure, axes = panels(1, len(DRAWN), size=(2.9, 3.4), sharey=True)
    for each, z in zip(axes[0], DRAWN, strict=True):
        labelled = set()
        for case in cases:
            spacing = case["spacing"]
            label = "" if spacing in labelled else f"{spacing:g} Mpc/h"
            labelled.add(spacing)
            for name, dash, text in (("sharpened", "-", label), ("default", ":", "")):
                errors = 100 * np.array(case["errors"][name][REDSHIFTS.index(z)])
                each.plot(case["x"], errors, f"C{SPACINGS.index(spacing)}{dash}", label=text)
        each.axhspan(-1, 1, color="0.9", zorder=0)
        each.axvline(0.75 * np.pi, color="0.6", linewidth=0.6, zorder=1)
        each.set(xlim=(0, np.pi), xlabel=r"$k$ × particle spacing", title=f"$z$ = {z:g}")
    axes[0, 0].set(ylim=(-16, 8), ylabel=r"$P\,/\,P_\mathrm{finer} - 1$ [%]")
    legend_across(figure, len(SPACINGS))
    save(lab, "sharpening", figure)


def sharpening(lab: Lab) -> list[Finding]:
    """The sharpened force against finer runs, in universes that were not fitted"""
    cases = lab.summary("sharpening", measure)
    draw(lab, cases)
    rows = [
        (name, case["spacing"], z, *point)
        for case in cases
        for name, curves in case["errors"].items()
        for z, errors in zip(REDSHIFTS, curves, strict=True)
        for point in zip(case["x"], errors, strict=True)
    ]
    write_csv(lab.folder / "sharpening.csv", "run spacing z kd error", rows)
    groups = {
        f"{USUAL_SPACING:g} to {SPACINGS[-1]:g}": [
            c for c in cases if c["spacing"] >= USUAL_SPACING
        ],
        f"{SPACINGS[0]:g}": [case for case in cases if case["spacing"] < USUAL_SPACING],
    }
    return [
        Finding(
            f"{spacings} Mpc/h: {name}: {WORST}", worst_errors([c["errors"][name] for c in group])
        )
        for spacings, group in groups.items()
        for name in cases[0]["errors"]
    ]
