"""COLA over its exponent n_LPT and its starting redshift, without and with a cutoff."""

from filtered import compare_below
from lab import Lab
from models import CONVERGED, Model, bullfrog, cola
from plots import legend_across, panels, save
from report import Finding, percent, write_csv
from spectra import Comparison

STARTS = (49, 24, 9)
EXPONENTS = (-2.5, 0.5, 3.5)
GOOD_WITH_TEN_STEPS = ((49, 3.5), (9, -2.5))


def grid(start: float, *steps: int) -> list[Model]:
    return [cola(count, start, exponent) for exponent in EXPONENTS for count in steps]


def present(lab: Lab, name: str, comparisons: list[Comparison]) -> None:
    figure, axes = panels(1, len(STARTS), size=(3.0, 3.6), sharey=True)
    rows = []
    for each, start, comparison in zip(axes[0], STARTS, comparisons, strict=True):
        comparison.draw(each, comparison.models)
        each.set_title(f"COLA from 2LPT at z = {start}")
        each.label_outer()
        rows += [(start, *row) for row in comparison.rows()]
    legend_across(figure, 4)
    save(lab, name, figure)
    write_csv(lab.folder / f"{name}.csv", "cola_start model k P error", rows)


def cola_scan(lab: Lab) -> list[Finding]:
    """COLA's exponent and starting redshift"""
    full = [Comparison(lab, [*grid(z, 10, 100), bullfrog(10)], CONVERGED) for z in STARTS]
    present(lab, "cola", full)
    filtered = [compare_below(lab, [*grid(z, 1, 4), bullfrog(4)], 0.1) for z in STARTS]
    present(lab, "cola-cutoff", filtered)
    findings = []
    for start, comparison in zip(STARTS, full, strict=True):
        findings.append(
            Finding(
                f"100COLA from z = {start} against 100BF, worst bin and exponent",
                percent(max(map(comparison.worst, grid(start, 100)), key=abs)),
                "within 0.25%" if start >= 24 else "not within 0.25%",
            )
        )
        findings += [
            Finding(
                f"10COLA from z = {start}, n = {exponent:g}, worst bin".replace("-", "−"),
                percent(comparison.worst(cola(10, start, exponent))),
                "within 1%" if (start, exponent) in GOOD_WITH_TEN_STEPS else "–",
            )
            for exponent in EXPONENTS
        ]
    return findings
