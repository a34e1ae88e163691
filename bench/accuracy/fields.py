"""Experiments on the fields themselves: shell-crossing, displacements and density slices."""

from pathlib import Path

import h5py
import numpy as np
from archive import CROSSING
from lab import Lab
from matplotlib.colors import LogNorm, SymLogNorm
from models import ABBREVIATIONS, CONVERGED, bullfrog, in_box, lpt, stepped
from plots import panels, save
from program import Array
from report import Finding, write_csv

REDSHIFTS = (8, 7, 6, 5, 4, 3, 2.5, 2, 1.5, 1, 0.75, 0.5, 0.25, 0)
FIRST_CROSSING = {"none": "z ≈ 5", "0.2": "z ≈ 2", "0.1": "near z = 0"}
RESIDUAL_SPACING = 300 / 512  # Mpc/h, as in the paper
SLICE_BOX = 25.0


def shell_crossing(lab: Lab) -> list[Finding]:
    """The fraction of particles that have shell-crossed, by 3LPT"""
    figure, axes = panels(1, 1, size=(4.6, 3.2))
    outputs = f"output.redshifts={','.join(map(str, REDSHIFTS))}"
    findings, rows = [], []
    for shade, (cutoff, published) in enumerate(FIRST_CROSSING.items()):
        label = "no cutoff" if cutoff == "none" else f"cutoff {cutoff}"
        model = lpt(3).given(outputs, f"ic.k_cutoff={cutoff}", "output.power=false")
        said = dict(CROSSING.findall(lab.read(model, "log.txt")))
        fractions = [float(said[f"{z:g}"]) for z in REDSHIFTS]
        rows += [(cutoff, *point) for point in zip(REDSHIFTS, fractions, strict=True)]
        crossed = [z for z, fraction in zip(REDSHIFTS, fractions, strict=True) if fraction > 0]
        label_if_none = label if crossed else f"{label}: none"
        visible = [fraction or np.nan for fraction in fractions]
        axes[0, 0].plot(REDSHIFTS, visible, "o-", color=f"C{shade}", label=label_if_none)
        first = f"z = {crossed[0]:g}" if crossed else "none by z = 0"
        findings.append(Finding(f"{label}: first output with shell-crossing", first, published))
        today = "over 30%" if cutoff == "none" else "–"
        findings.append(
            Finding(
                f"{label}: shell-crossed fraction at z = 0", f"{100 * fractions[-1]:.3g}%", today
            )
        )
    axes[0, 0].set(yscale="log", xlabel="$z$", ylabel=r"fraction with $\det(1 + \nabla\psi) < 0$")
    axes[0, 0].set(xlim=(REDSHIFTS[0], -0.2), ylim=(0.5 / lab.setup.particles**3, 1))
    axes[0, 0].legend()
    save(lab, "shell-crossing", figure)
    write_csv(lab.folder / "shell-crossing.csv", "cutoff z fraction", rows)
    return findings


def displacement_plane(snapshot: Path) -> Array:
    """psi_x in Mpc/h of the particles that start at x = 0, indexed [y, z]."""
    with h5py.File(snapshot) as file:
        box, positions = file["Header"].attrs["BoxSize"], file["PartType1/Coordinates"]
        side = round(len(positions) ** (1 / 3))
        x = positions[: side * side, 0]
    return np.asarray((x - box * np.round(x / box)).reshape(side, side) / 1000)


def residuals(lab: Lab) -> list[Finding]:
    """Displacements after three steps, z = ∞ → 50 → 24 → 16, minus those of LPT"""
    ending = ("output.redshifts=16", "output.precision=double", "force.suppress_until=0")
    steppers = [
        stepped(name, 3).given("time.boundaries=50,24").named(ABBREVIATIONS[name])
        for name in ("fastpm", "powerfrog", "bullfrog")
    ]
    orders = [lpt(order) for order in range(1, 5)]
    box = RESIDUAL_SPACING * lab.setup.particles
    models = [in_box(model, box).given(*ending) for model in steppers + orders]
    planes = lab.extracts(models, "snapshot", displacement_plane)
    # Indexed [integrator, order, y, z], in kpc/h.
    differences = 1000 * (np.array(planes[:3])[:, None] - np.array(planes[3:]))
    spreads = np.sqrt(np.mean(differences**2, axis=(2, 3)))
    limit = 3 * spreads.max()
    colours = SymLogNorm(10 ** np.floor(np.log10(limit / 10)), vmin=-limit, vmax=limit)
    figure, axes = panels(3, 4, size=(2.1, 2.0))
    for (row, column), spread in np.ndenumerate(spreads):
        image = axes[row, column].imshow(differences[row, column], norm=colours, cmap="RdBu_r")
        title = f"{steppers[row].label} − {orders[column].label}: {spread:.2g} r.m.s."
        axes[row, column].set(xticks=[], yticks=[], title=title)
    figure.colorbar(image, ax=axes, label=r"difference in $\psi_x$ [kpc/$h$]", shrink=0.8)
    save(lab, "residuals", figure)
    rows = [(steppers[i].label, orders[j].label, rms) for (i, j), rms in np.ndenumerate(spreads)]
    write_csv(lab.folder / "residuals.csv", "integrator lpt rms_kpc_h", rows)
    published = ("keeps a second-order residual", *["close to 3LPT and 4LPT"] * 2)
    return [
        Finding(
            f"{model.label} minus 1LPT, 2LPT, 3LPT and 4LPT, r.m.s. in kpc/h",
            ", ".join(f"{spread:.2g}" for spread in row),
            stated,
        )
        for model, row, stated in zip(steppers, spreads, published, strict=True)
    ]


def density_slab(density: Path) -> Array:
    """1 + delta, averaged over the first eighth of the box in x."""
    with h5py.File(density) as file:
        delta = file["delta"]
        return np.asarray(1 + delta[: max(1, len(delta) // 8)].mean(axis=0), dtype=float)


def slices(lab: Lab) -> list[Finding]:
    """The same slice of a 25 Mpc/h box by each forward model"""
    leapfrog = stepped("leapfrog", 10, 127).named("10LF from z = 127")
    chosen = [lpt(2), bullfrog(1), bullfrog(4), leapfrog, bullfrog(10), CONVERGED]
    slabs = lab.extracts([in_box(model, SLICE_BOX) for model in chosen], "density", density_slab)
    figure, axes = panels(2, 3, size=(2.8, 2.7))
    for each, model, slab in zip(axes.flat, chosen, slabs, strict=True):
        image = each.imshow(np.maximum(slab, 0.05), norm=LogNorm(0.05, 50), cmap="magma")
        each.set(xticks=[], yticks=[], title=model.label)
    figure.colorbar(image, ax=axes, label=r"$1 + \delta$", shrink=0.8)
    save(lab, "slices", figure)
    logarithms = np.log(np.maximum(slabs, 0.05)).reshape(len(slabs), -1)
    rows = list(zip([model.label for model in chosen], np.corrcoef(logarithms)[-1], strict=True))
    write_csv(lab.folder / "slices.csv", "model correlation_of_log_density", rows)
    return [
        Finding(f"{label}: correlation of ln(1 + δ) with 100BF", f"{correlation:.3f}")
        for label, correlation in rows[:-1]
    ]
