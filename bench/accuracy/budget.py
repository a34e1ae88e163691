"""The error budget: how far each statistic can be trusted, in the TESTED universes.

A spectrum's error at k is the largest in any band up to k, in any universe of that spacing, and
for P(k) and the multipoles with either of two numbers of steps. It is linear in k² between the
bands. host/analysis/trust.c reads the same curves in the same way, from budget.def. Halos are
pooled over the universes.
"""

import re
from typing import Any

import numpy as np
import observed
from lab import Lab
from program import Array
from report import Finding, write_csv
from universes import DEFAULT, FORCES, MORE_STEPS, SHARPENED, SPACINGS, STEPS, TESTED, Box, Force

REDSHIFTS = (0.0, 1.0, 2.0)
TOLERANCES = (0.01, 0.05)
IN_HEADERS = ("P", "P0", "P2", "P4")
SPECTRA = ("P", "r", "P0", "P2", "P4", "B")
FEWEST_HALOS = 30
CRITICAL_DENSITY = 2.775e11  # h² Msun / Mpc³

Case = dict[str, Any]


def measure(lab: Lab) -> list[Case]:
    cases = []
    for box in (Box.of(lab, universe) for universe in TESTED):
        case: Case = {"spacing": box.universe.spacing}
        case["finer"] = [observed.measure_reference(lab, box, z) for z in REDSHIFTS]
        for force in FORCES:
            case[str(force)] = [observed.measure(lab, box, box.run(force), z) for z in REDSHIFTS]
            longer = box.run(force, MORE_STEPS).given("output.multipoles=true")
            case[f"{force}, more steps"] = [
                observed.spectra_errors(lab, box, longer, z) for z in REDSHIFTS
            ]
        log = lab.read(observed.with_outputs(box, box.run(SHARPENED)), "log.txt")
        case["rms"] = float(re.findall(r"r\.m\.s\. of (\S+) today", log)[0])
        cases.append(case)
    return cases


def envelope(cases: list[Case], force: Force, name: str, time: int) -> tuple[Array, Array]:
    """k times the spacing, and the error."""
    runs = [case[str(force)][time] for case in cases]
    runs += [case[f"{force}, more steps"][time] for case in cases if name in IN_HEADERS]
    # At the finest spacing an excess in P(k) happens to offset the multipoles' error: no credit.
    if force.is_sharpened and name in IN_HEADERS[1:] and cases[0]["spacing"] == SPACINGS[0]:
        runs += [case[str(Force(force.nodes, False))][time] for case in cases]
    x = runs[0]["x of B"] if name == "B" else cases[0]["finer"][0]["x"]
    worst = np.max(np.abs([run[name] for run in runs]), axis=0)
    return np.array(x), np.maximum.accumulate(worst)


def reach(x: Array, errors: Array, tolerance: float) -> float:
    """Where the error passes the tolerance, or else π."""
    if errors[-1] <= tolerance:
        return float(np.pi)
    after = int(np.argmax(errors > tolerance))
    ends = slice(after, after + 2)
    return float(np.sqrt(np.interp(tolerance, np.r_[0, errors][ends], np.r_[0, x][ends] ** 2)))


def wavenumber_cell(x: Array, errors: Array, spacing: float) -> str:
    limits = (reach(x, errors, tolerance) for tolerance in TOLERANCES)
    return " / ".join("k_Ny" if each == np.pi else f"{each / spacing:.2f}" for each in limits)


def pooled_halos(cases: list[Case], name: str, time: int) -> tuple[Array, Array]:
    """The count and the mean bias above each of the halo sizes."""
    counts, biases = np.array([case[name][time]["halos"] for case in cases]).transpose(2, 0, 1)
    total = counts.sum(axis=0)
    return total, (counts * biases).sum(axis=0) / np.maximum(total, 1)


def halo_errors(cases: list[Case], force: Force, time: int) -> tuple[Array, Array, Array]:
    """The finer runs' counts, and the errors in counts and bias, where there are enough halos."""
    ours, finer = (pooled_halos(cases, name, time) for name in (str(force), "finer"))
    enough = finer[0] >= FEWEST_HALOS
    counts, bias = (a[enough] / b[enough] - 1 for a, b in zip(ours, finer, strict=True))
    return finer[0][enough], counts, bias


def mass_cell(errors: Array, spacing: float) -> str:
    """log10 of the mass from which on the error stays within each tolerance, for Ωm = 0.3."""
    if len(errors) == 0:
        return "few"
    beyond = np.maximum.accumulate(abs(errors)[::-1])[::-1]
    masses = np.log10(np.array(observed.HALO_SIZES) * 0.3 * CRITICAL_DENSITY * spacing**3)
    firsts = (np.flatnonzero(beyond <= tolerance) for tolerance in TOLERANCES)
    return " / ".join(f"{masses[first[0]]:.1f}" if len(first) else "–" for first in firsts)


def table_row(cases: list[Case], force: Force, time: int) -> list[object]:
    spacing = cases[0]["spacing"]
    cells = [wavenumber_cell(*envelope(cases, force, name, time), spacing) for name in SPECTRA]
    cells += [mass_cell(errors, spacing) for errors in halo_errors(cases, force, time)[1:]]
    return [REDSHIFTS[time], spacing, str(force), *cells]


def source_text(groups: list[list[Case]]) -> str:
    def array(name: str, values: Any) -> str:
        return f"static const double {name}[] = {{{', '.join(f'{v:.4g}' for v in values)}}};"

    steps = {universe.spacing: STEPS * universe.pace for universe in TESTED}
    lines = [
        "/* Written by bench/redraw.py from bench/results/finer.json; do not edit. */",
        array("BAND_X", groups[0][0]["finer"][0]["x"]),
        array("SPACINGS", SPACINGS),
        array("STEPS", steps.values()),
        array("LATTICE_RMS", (np.mean([case["rms"] for case in cases]) for cases in groups)),
        array("REDSHIFTS", REDSHIFTS),
        "/* In units of 1e-4: by force, statistic, spacing and redshift, and then by band. */",
        "static const short ERRORS[][sizeof BAND_X / sizeof BAND_X[0]] = {",
    ]
    for force in FORCES:
        for name in IN_HEADERS:
            lines.append(f"/* {force}: {name} */")
            for cases in groups:
                curves = (envelope(cases, force, name, time)[1] for time in range(len(REDSHIFTS)))
                rows = (",".join(f"{1e4 * error:.0f}" for error in curve) for curve in curves)
                lines.append(" ".join(f"{{{row}}}," for row in rows))
    return "\n".join([*lines, "};\n"])


def budget(lab: Lab) -> list[Finding]:
    """The error budget: every statistic against finer runs"""
    cases = lab.summary("budget", measure)
    groups = [[case for case in cases if case["spacing"] == spacing] for spacing in SPACINGS]
    places = [
        (group, f, time) for time in range(len(REDSHIFTS)) for group in groups for f in FORCES
    ]
    rows = [table_row(*place) for place in places]
    write_csv(lab.folder / "budget.csv", f"z spacing force {' '.join(SPECTRA)} counts bias", rows)
    halos = [
        (REDSHIFTS[time], group[0]["spacing"], str(force), *row)
        for group, force, time in places
        for row in zip(observed.HALO_SIZES, *halo_errors(group, force, time), strict=False)
    ]
    write_csv(lab.folder / "budget-halos.csv", "z spacing force particles halos counts bias", halos)
    (lab.folder / "budget.def").write_text(source_text(groups))
    return [
        Finding(f"{row[1]} Mpc/h, {row[2]}, z = 0: k up to which P is within 1% / 5%", str(row[3]))
        for row in rows
        if row[0] == 0 and row[2] in (str(DEFAULT), str(SHARPENED))
    ]
