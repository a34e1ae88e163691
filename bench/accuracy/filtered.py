"""Initial conditions with a sharp cutoff in k, as effective field theories use them."""

from lab import Lab
from models import CONVERGED, Model, bullfrog, lpt, series, stepped, with_cutoff
from plots import draw_models, legend_above, panels, save
from report import Finding, percent, write_csv
from spectra import Comparison

CUTOFFS = (0.1, 0.2)
PERTURBATIVE = [
    *series("bullfrog", 1, 2, 4, 10),
    lpt(1),
    lpt(2, "dn"),
    lpt(2),
    lpt(3, "dn"),
    lpt(3),
    lpt(4),
    lpt(5),
]
INTEGRATORS = [
    *series("bullfrog", 4, 10),
    *series("bullfrog-kdk", 4, 10),
    *series("powerfrog", 4, 10),
    *series("fastpm", 4, 10, 50),
]
PUBLISHED = {
    0.1: {
        bullfrog(1): "better than 2LPT",
        lpt(2): "worse than 1BF",
        bullfrog(4): "about 0.25%",
        lpt(5): "about 0.25%",
        stepped("fastpm", 50): "like 4BF",
    },
    0.2: {
        bullfrog(10): "within 0.25%",
        stepped("fastpm", 50): "worse than 10BF",
        lpt(3): "better than 4LPT",
        lpt(4): "worse than 3LPT",
    },
}


def cut(models: list[Model], cutoff: float) -> list[Model]:
    return [with_cutoff(model, cutoff) for model in models]


def compare_below(lab: Lab, models: list[Model], cutoff: float) -> Comparison:
    """Against 50BF, in the bins whose mean k is below the cutoff."""
    unique = cut(list(dict.fromkeys(models)), cutoff)
    return Comparison(lab, unique, with_cutoff(bullfrog(50), cutoff), k_max=cutoff)


def cutoffs(lab: Lab) -> list[Finding]:
    """With a cutoff, and discreteness suppressed throughout"""
    figure, axes = panels(2, 2, size=(4.2, 3.4), sharey="row")
    findings, rows = [], []
    for row, cutoff in enumerate(CUTOFFS):
        comparison = compare_below(lab, PERTURBATIVE + INTEGRATORS, cutoff)
        rows += [(cutoff, *each) for each in comparison.rows()]
        for column, models in enumerate((PERTURBATIVE, INTEGRATORS)):
            comparison.draw(axes[row, column], cut(models, cutoff))
            axes[row, column].set_xlabel(rf"$k$ [$h$/Mpc], cutoff at {cutoff:g}")
        axes[row, 1].set_ylabel("")
        for model, published in PUBLISHED[cutoff].items():
            worst = percent(comparison.worst(with_cutoff(model, cutoff)))
            quantity = f"cutoff {cutoff:g}: {model.label} against 50BF, worst bin"
            findings.append(Finding(quantity, worst, published))
    for each in axes[0]:
        legend_above(each)
    save(lab, "cutoffs", figure)
    write_csv(lab.folder / "cutoffs.csv", "cutoff model k P error", rows)
    return findings


def sound_speed(lab: Lab) -> list[Finding]:
    """The effective sound speed, c_s² = (P_cut − P_full) / (2 k² P_cut)"""
    models = [*series("bullfrog", 1, 2, 4, 10, 50), *(lpt(order) for order in range(1, 6))]
    published = {"50BF": "a plateau at low k", "1LPT": "negative", "2LPT": "negative"}
    figure, axes = panels(1, 2, size=(4.2, 3.6))
    findings, rows = [], []
    for each, cutoff in zip(axes[0], CUTOFFS, strict=True):
        # A bin that reaches past the cutoff lacks some of its linear power.
        complete_bins = cutoff - lab.setup.nyquist / lab.setup.particles
        comparison = Comparison(lab, cut(models, cutoff), CONVERGED, k_max=complete_bins)
        k, full = comparison.k, comparison.power(CONVERGED)
        speeds = [(1 - full / comparison.power(model)) / (2 * k**2) for model in comparison.models]
        draw_models(each, models, k, speeds)
        each.axhline(0, color="0.6", linewidth=0.5, zorder=1)
        each.set_xlabel(rf"$k$ [$h$/Mpc], cutoff at {cutoff:g}")
        each.set_ylabel(r"$c_s^2$ [(Mpc/$h$)$^2$]")
        legend_above(each, 4)
        modes = lab.power(CONVERGED)["modes"][comparison.bins]
        for model, speed in zip(models, speeds, strict=True):
            rows += [(cutoff, model.label, *point) for point in zip(k, speed, strict=True)]
            if model.label in published:
                mean = f"{speed @ modes / modes.sum():.2f} (Mpc/h)²".replace("-", "−")
                quantity = f"cutoff {cutoff:g}: c_s² of {model.label}, mean over the modes below it"
                stated = published[model.label] if cutoff == 0.1 or model.count == 50 else "–"
                findings.append(Finding(quantity, mean, stated))
    save(lab, "sound-speed", figure)
    write_csv(lab.folder / "sound-speed.csv", "cutoff model k cs2", rows)
    return findings
