"""Error against steps and against time, with every integrator from 2LPT at z = 49."""

from collections.abc import Callable, Sequence

from lab import Lab
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator
from models import Model, cola, stepped
from plots import COLOURS, PLAIN_NUMBERS, legend_across, logarithmic_x, panels, save
from report import Finding, write_csv
from spectra import Comparison

START = 49
REFERENCE = stepped("bullfrog", 512, START)
COUNTS = (2, 4, 8, 16, 32, 64)
WAVENUMBERS = (0.1, 0.4)
FAMILIES = {
    "BullFrog": [stepped("bullfrog", count, START) for count in COUNTS],
    "BullFrog KDK": [stepped("bullfrog-kdk", count, START) for count in COUNTS],
    "PowerFrog": [stepped("powerfrog", count, START) for count in COUNTS],
    "FastPM": [stepped("fastpm", count, START) for count in (*COUNTS, 128)],
    "COLA, n = −2.5": [cola(count, START, -2.5) for count in COUNTS],
    "leapfrog": [stepped("leapfrog", count, START) for count in COUNTS],
}
# The steps that BullFrog and FastPM need, by wavenumber and tolerance.
PUBLISHED = {(0.4, 0.01): ("4", "over 16"), (0.1, 0.001): ("16", "32"), (0.4, 0.001): ("32", "64")}


def compare(lab: Lab) -> Comparison:
    return Comparison(lab, [model for family in FAMILIES.values() for model in family], REFERENCE)


def steps_needed(
    comparison: Comparison, models: Sequence[Model], k: float, tolerance: float
) -> str:
    """The fewest steps such that this and every larger number tried is within the tolerance."""
    needed = f"over {models[-1].count}"
    for model in reversed(models):
        if abs(comparison.at(model, k)) > tolerance:
            break
        needed = str(model.count)
    return needed


def nearest_bin(comparison: Comparison, k: float) -> float:
    return float(min(comparison.k, key=lambda each: abs(each - k)))


def draw(axes: Axes, comparison: Comparison, k: float, cost: Callable[[Model], float]) -> None:
    """Open markers show excess power, and filled ones a deficit."""
    for name, models in FAMILIES.items():
        colour = COLOURS[models[0].family]
        costs = [cost(model) for model in models]
        errors = [100 * comparison.at(model, k) for model in models]
        sizes = [abs(error) for error in errors]
        width, order = (2.2, 4) if name == "BullFrog" else (1.1, 2)
        axes.plot(costs, sizes, color=colour, linewidth=width, label=name, zorder=order)
        faces = ["white" if error > 0 else colour for error in errors]
        axes.scatter(costs, sizes, s=16, c=faces, edgecolors=colour, zorder=order + 1)
    for level in (0.1, 1.0):
        axes.axhline(level, color="0.8", linewidth=0.6, zorder=0)
    axes.set(yscale="log", ylim=(2e-3, 100), ylabel=r"$|P\,/\,P_\mathrm{512BF} - 1|$ [%]")
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.set_title(rf"$k$ = {nearest_bin(comparison, k):.2f} $h$/Mpc")


def convergence(lab: Lab) -> list[Finding]:
    """Convergence with the number of steps"""
    comparison = compare(lab)
    figure, axes = panels(1, 2, size=(4.0, 3.5), sharey=True)
    for each, k in zip(axes[0], WAVENUMBERS, strict=True):
        draw(each, comparison, k, lambda model: model.count)
        logarithmic_x(each, f"steps from z = {START} to {lab.setup.redshift:g}")
        each.set_xticks((*COUNTS, 128))
        each.xaxis.set_minor_locator(NullLocator())
        each.label_outer()
    legend_across(figure, 6)
    save(lab, "convergence", figure)
    write_csv(lab.folder / "convergence.csv", "model k P error", comparison.rows())
    return [
        Finding(
            f"{name}: steps for {100 * tolerance:g}% at k = {nearest_bin(comparison, k):.2f}, "
            "in powers of two",
            steps_needed(comparison, FAMILIES[name], k, tolerance),
            published,
        )
        for (k, tolerance), both in PUBLISHED.items()
        for name, published in zip(("BullFrog", "FastPM"), both, strict=True)
    ]


def wall_time(lab: Lab) -> list[Finding]:
    """Error against the time of a complete run"""
    comparison, k = compare(lab), WAVENUMBERS[-1]
    figure, axes = panels(1, 2, size=(4.0, 3.5), sharey=True)
    # On one thread the two clocks differ only by the time given to other processes.
    if (lab.setup.keys["run.backend"], lab.setup.keys["run.threads"]) == ("cpu", "1"):
        for each, wavenumber in zip(axes[0], WAVENUMBERS, strict=True):
            draw(each, comparison, wavenumber, lambda model: lab.seconds(model)[1])
            logarithmic_x(each, "CPU time on one thread [s]")
    else:
        draw(axes[0, 0], comparison, k, lambda model: lab.seconds(model)[0])
        logarithmic_x(axes[0, 0], "wall time [s]")
        draw(axes[0, 1], comparison, k, lambda model: lab.seconds(model)[1])
        logarithmic_x(axes[0, 1], "CPU time, all threads [s]")
    axes[0, 1].label_outer()
    legend_across(figure, 6)
    save(lab, "wall-time", figure)
    rows = [
        (model.label, *lab.seconds(model), nearest_bin(comparison, k), comparison.at(model, k))
        for model in comparison.models
    ]
    write_csv(lab.folder / "wall-time.csv", "model wall_seconds cpu_seconds k error", rows)
    findings = []
    for name, models in FAMILIES.items():
        needed = steps_needed(comparison, models, k, 0.001)
        times = [lab.seconds(model) for model in models if str(model.count) == needed]
        cost = "".join(f", {wall:.1f} s wall, {used:.1f} s CPU" for wall, used in times)
        quantity = f"{name}: 0.1% at k = {nearest_bin(comparison, k):.2f}"
        findings.append(Finding(quantity, f"{needed} steps{cost}"))
    return findings
