"""Total error against cost: more steps, more particles, or the sharpened force.

All runs fill one TESTED universe's box, and are compared with its finer run at z = 0.
"""

from typing import Any

import numpy as np
import observed
from lab import Lab
from models import Model
from plots import COLOURS, PLAIN_NUMBERS, legend_across, logarithmic_x, panels, save
from report import Finding, write_csv
from sharpening import AUTO
from universes import BANDS, DEFAULT, SHARPENED, STEPS, TESTED, Box, power_errors, table_at

UNIVERSE = next(universe for universe in TESTED if universe.spacing == 4)
COUNTS = (4, 6, STEPS, 20, 40)
WIDENINGS = (1, 1.5, 2)  # of the particles per side
PRODUCTION = (*AUTO, "force.precision=single")
# Each has its force, its other keys and its colour.
FAMILIES = {
    "default": (DEFAULT, (), "#666666"),
    "FastPM stepping": (DEFAULT, ("time.integrator=fastpm",), COLOURS["fastpm"]),
    "sharpened": (SHARPENED, (), COLOURS["bullfrog"]),
    "production.ini": (SHARPENED, PRODUCTION, COLOURS["powerfrog"]),
}


def model_of(box: Box, family: str, steps: int, particles: int) -> Model:
    force, keys, _ = FAMILIES[family]
    return box.run(force, steps, particles).given(*keys, "output.redshifts=0")


def measure(lab: Lab) -> dict[str, Any]:
    """The error is the largest in any band up to ¾ of the coarsest run's Nyquist wavenumber."""
    box = Box.of(lab, UNIVERSE)
    finer, runs = observed.reference(box), []
    sizes = [(steps, box.side) for steps in COUNTS]
    sizes += [(STEPS, round(widening * box.side)) for widening in WIDENINGS[1:]]
    for family in FAMILIES:
        for steps, particles in sizes:
            model = model_of(box, family, steps, particles)
            errors = power_errors(lab, box, model, finer)[0, : 3 * BANDS // 4]
            seconds = float(np.round(lab.seconds(model)[1], 2))
            runs.append([family, steps, particles, seconds, np.array(max(errors, key=abs))])
    k = table_at(lab, finer, "power", 0)["k"][3 * box.side // 8 - 1]
    return {"k": np.array(k), "side": box.side, "runs": runs}


def total_error(lab: Lab) -> list[Finding]:
    """Total error against cost"""
    stored = lab.summary("total-error", measure)
    side, runs = stored["side"], stored["runs"]
    figure, axes = panels(1, 2, size=(4.0, 3.5), sharey=True)
    sides = ", ".join(f"{widening * side:.0f}³" for widening in WIDENINGS)
    titles = (f"{side}³ particles; {', '.join(map(str, COUNTS))} steps", f"{STEPS} steps; {sides}")
    for each, title, (column, fixed) in zip(axes[0], titles, ((2, side), (1, STEPS)), strict=True):
        for family, (_, _, colour) in FAMILIES.items():
            points = [run[3:] for run in runs if run[0] == family and run[column] == fixed]
            seconds, errors = np.array(points).T
            each.plot(seconds, 100 * abs(errors), "o-", color=colour, label=family)
        each.axhline(1, color="0.8", linewidth=0.6, zorder=0)
        each.set(yscale="log", title=title)
        each.yaxis.set_major_formatter(PLAIN_NUMBERS)
        logarithmic_x(each, "CPU time of the run [s]")
    axes[0, 0].set_ylabel(rf"error in $P$ up to $k$ = {stored['k']:.2f} $h$/Mpc [%]")
    legend_across(figure, len(FAMILIES))
    save(lab, "total-error", figure)
    write_csv(lab.folder / "total-error.csv", "run steps particles cpu_seconds error", runs)
    return [
        Finding(
            f"{family}, {particles}³, {steps} steps: worst error up to k = {stored['k']:.2f}",
            f"{100 * error:+.1f}% in {seconds:.2f} s".replace("-", "−"),
        )
        for family, steps, particles, seconds, error in runs
        if steps == STEPS
    ]
