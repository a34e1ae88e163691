"""Fits the coefficients of force.sharpen, in the FITTED universes alone.

It is least squares on P / P_finer - 1 in each band, at each output, by Gauss-Newton steps from
S = 1, with derivatives from differences. host/simulation/sharpening.h has the form of S.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from lab import Lab
from program import Array
from report import Finding, write_csv
from universes import (
    FITTED,
    REDSHIFTS,
    WORST,
    Box,
    Force,
    power_errors,
    worst_errors,
)

COEFFICIENTS = 8
DIFFERENCE = 0.02
# Each universe also runs to z = 2 in so many steps that the plain ones begin just below z = 25.
EARLY_STEPS = 8
# Of the universes. With spacings under 2.6 Mpc/h, one cluster can decide the error: such a
# small box counts by its volume.
SHARES = np.array([min(universe.spacing / 2.6, 1) ** 3 for universe in FITTED])
# A coefficient of 1 weighs like an error of this much in one band. It settles those on which
# P(k) hardly depends.
RIDGE = 0.01


@dataclass(frozen=True)
class Mesh:
    nodes: int  # per particle and axis
    onset: float  # u0, which is not fitted
    weights: tuple[float, ...]  # of the bands, up to Nyquist
    differentiates: tuple[bool, ...]  # for each iteration, whether it takes new derivatives


# Near Nyquist the lattice's images scatter P(k), and on a mesh of N the force itself vanishes.
MESHES = (
    Mesh(2, 0.3, (1, 1, 1, 1, 1, 1, 0.7, 0.4), (True, False, False)),
    Mesh(1, 0.0, (1, 1, 1, 1, 0.3, 0.1, 0.03, 0.01), (True, False, True, False)),
)


def errors_with(lab: Lab, mesh: Mesh, coefficients: Array) -> Array:
    """Indexed [universe, output, band]. The last output is the early run's."""
    listed = ",".join(f"{each:.4f}" for each in (*coefficients, mesh.onset))
    keys = ("force.precision=single", f"force.sharpen_coefficients={listed}")
    force, errors = Force(mesh.nodes, True), []
    for box in (Box.of(lab, universe) for universe in FITTED):
        early = box.run(force, EARLY_STEPS).given(f"output.redshifts={REDSHIFTS[0]:g}")
        models = [model.given(*keys) for model in (box.run(force), early)]
        errors.append(np.vstack([power_errors(lab, box, model, box.finer()) for model in models]))
    return np.array(errors)


def residuals(lab: Lab, mesh: Mesh, coefficients: Array) -> Array:
    """In the logarithm, in which large corrections are nearer to linear."""
    errors = SHARES[:, None, None] * mesh.weights * np.log1p(errors_with(lab, mesh, coefficients))
    return np.concatenate([errors.ravel(), RIDGE * coefficients])


def fit(lab: Lab, mesh: Mesh) -> dict[str, Any]:
    coefficients: Array = np.zeros(COEFFICIENTS)
    before = errors_with(lab, mesh, coefficients)
    for differentiates in mesh.differentiates:
        now = residuals(lab, mesh, coefficients)
        if differentiates:
            trials = coefficients + DIFFERENCE * np.eye(COEFFICIENTS)
            slopes = np.array([residuals(lab, mesh, each) - now for each in trials]).T / DIFFERENCE
        coefficients = np.round(
            coefficients - np.linalg.lstsq(slopes, now, rcond=None)[0], 3
        ).astype(float)
    return {
        "nodes": mesh.nodes,
        "coefficients": np.append(coefficients, mesh.onset),
        "before": before,
        "after": errors_with(lab, mesh, coefficients),
    }


def calibration(lab: Lab) -> list[Finding]:
    """The fit of force.sharpen"""
    fits = lab.summary("calibration", lambda lab: [fit(lab, mesh) for mesh in MESHES])
    findings, rows = [], []
    for each in fits:
        mesh = f"mesh {each['nodes']}N"
        listed = ", ".join(f"{number:g}" for number in each["coefficients"])
        findings.append(Finding(f"{mesh}: force.sharpen_coefficients", listed))
        findings += [
            Finding(f"{mesh}, fitted universes, {when} the fit: {WORST}", worst_errors(each[when]))
            for when in ("before", "after")
        ]
        before, after = np.array(each["before"]), np.array(each["after"])
        rows += [
            (each["nodes"], FITTED[at[0]].spacing, *at[1:], before[at], after[at])
            for at in np.ndindex(after.shape)
        ]
    write_csv(
        lab.folder / "calibration.csv", "mesh_per_particle spacing output band before after", rows
    )
    return findings
