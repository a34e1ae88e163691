"""One look for every figure: a colour per kind of model, and a dash pattern per step count."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
from lab import Lab
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from models import Model
from program import Array

WAVENUMBER = r"$k$ [$h$/Mpc]"
COLOURS = {
    "bullfrog": "#d55e00",
    "bullfrog-kdk": "#cc79a7",
    "powerfrog": "#009e73",
    "fastpm": "#0072b2",
    "leapfrog": "#666666",
    "cola -2.5": "#332288",
    "cola 0.5": "#44aa99",
    "cola 3.5": "#ddaa33",
    "lpt 1": "#bbbbbb",
    "lpt 2": "#88ccee",
    "lpt 3": "#117733",
    "lpt 4": "#999933",
    "lpt 5": "#000000",
}
DASHES: list[Any] = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3))]

mpl.rcParams.update(
    {
        "font.family": "serif",
        "mathtext.fontset": "dejavuserif",
        "font.size": 9,
        "axes.titlesize": 9,
        "legend.fontsize": 7.5,
        "legend.frameon": False,
        "legend.handlelength": 2.6,
        "lines.linewidth": 1.2,
        "lines.markersize": 3.5,
        "xtick.direction": "in",
        "ytick.direction": "in",
        "xtick.top": True,
        "ytick.right": True,
    }
)


def panels(
    rows: int, columns: int, size: tuple[float, float] = (4.0, 3.0), **sharing: Any
) -> tuple[Figure, Any]:
    """A figure and its axes, indexed [row, column]; `size` is one panel's, in inches."""
    figure = Figure(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def save(lab: Lab, name: str, figure: Figure) -> None:
    for path, dpi in ((lab.folder / f"{name}.png", 150), (lab.folder / f"{name}.pdf", None)):
        if any(map(path.match, lab.figures)):
            figure.savefig(path, dpi=dpi)


PLAIN_NUMBERS = FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−"))


def logarithmic_x(axes: Axes, label: str) -> None:
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.xaxis.set_minor_formatter(NullFormatter())


def error_axis(axes: Axes, reference: Model, band: float = 0.25, linear: float = 0.1) -> None:
    """Per cent, logarithmic beyond ±`linear`, with a grey band of ±`band`. Call it last."""
    axes.set_yscale("symlog", linthresh=linear, linscale=0.7)
    axes.yaxis.set_major_formatter(PLAIN_NUMBERS)
    axes.axhspan(-band, band, color="0.92", zorder=0)
    axes.axhline(0, color="0.6", linewidth=0.5, zorder=1)
    axes.autoscale(axis="y")
    axes.set_ylabel(rf"$P\,/\,P_\mathrm{{{reference.label}}} - 1$ [%]")


def draw_models(axes: Axes, models: Sequence[Model], k: Array, curves: Sequence[Array]) -> None:
    """Within a family the last model is drawn solid."""
    left = Counter(model.family for model in models)
    for model, curve in zip(models, curves, strict=True):
        left[model.family] -= 1
        dash = DASHES[left[model.family] % len(DASHES)]
        colour, marker = COLOURS[model.family], "o" if len(k) == 1 else ""
        axes.plot(k, curve, color=colour, linestyle=dash, marker=marker, label=model.label)
    axes.set_xlabel(WAVENUMBER)
    if k[-1] > 5 * k[0]:
        logarithmic_x(axes, WAVENUMBER)
    if len(k) > 1:
        axes.set_xlim(k[0], k[-1])


def legend_above(axes: Axes, columns: int = 3) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=columns, columnspacing=1.0)


def legend_across(figure: Figure, columns: int) -> None:
    """The first panel's legend, above all panels."""
    entries = figure.axes[0].get_legend_handles_labels()
    figure.legend(*entries, loc="outside upper center", ncols=columns)
