"""The manual's tables of the suite's comparisons with finer runs, from a results directory."""

import csv
from collections import defaultdict
from pathlib import Path

from record import markdown

Row = dict[str, str]
REACHES = ["up to ½ k_Ny", "¾ k_Ny", "k_Ny"]
SHOWN_FORCES = ("default", "sharpened")


def read_csv(folder: Path, name: str) -> list[Row]:
    with (folder / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def signed(value: float, digits: int) -> str:
    return f"{value:+.{digits}f}".replace("-", "−")


def worst_errors(folder: Path, experiment: str) -> dict[str, list[str]]:
    """The three errors of each of its findings, by what they are of."""
    return {
        row["quantity"].partition(": worst")[0]: row["here"].split(" and ")
        for row in read_csv(folder, "report")
        if row["experiment"] == experiment and ": worst error" in row["quantity"]
    }


def sharpening(folder: Path) -> str:
    errors = worst_errors(folder, "sharpening")
    rows = ([*name.split(" Mpc/h: "), *three] for name, three in errors.items())
    return markdown(["spacing, Mpc/h", "run", *REACHES], rows)


def reference(folder: Path) -> str:
    errors = worst_errors(folder, "reference")
    rows = ([*name.split(" Mpc/h, against "), *three] for name, three in errors.items())
    return markdown(["spacing of the coarse run, Mpc/h", "the finer run against", *REACHES], rows)


def coefficients(folder: Path) -> str:
    rows = []
    for row in read_csv(folder, "report"):
        mesh, found, _ = row["quantity"].partition(": force.sharpen_coefficients")
        numbers = row["here"].replace("-", "−").split(", ")
        rows += (
            [[mesh[5:], "A", *numbers[:4], numbers[8]], [mesh[5:], "B", *numbers[4:]]]
            if found
            else []
        )
    return markdown(["mesh", "", "1", "u", "u²", "ln(d/4)", "u₀"], rows)


def budget(folder: Path) -> str:
    rows = [row for row in read_csv(folder, "budget") if row["force"] in SHOWN_FORCES]
    headers = ["z", "d", "force", "P", "r", "P0", "P2", "P4", "B", "halo counts", "halo bias"]
    return markdown(headers, (list(row.values()) for row in rows if row["z"] != "2"))


def halo_errors(folder: Path) -> str:
    """The errors of the two forces, side by side."""
    places: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in read_csv(folder, "budget-halos"):
        if row["force"] in SHOWN_FORCES and row["z"] != "2" and row["particles"] in ("20", "100"):
            places[row["z"], row["spacing"], row["particles"]].append(row)
    rows = [
        [
            *place,
            pair[0]["halos"],
            *(
                "; ".join(signed(100 * float(row[name]), 0) for row in pair)
                for name in ("counts", "bias")
            ),
        ]
        for place, pair in places.items()
    ]
    return markdown(["z", "d", "particles, from", "halos", "counts, %", "bias, %"], rows)


def halo_masses(folder: Path) -> str:
    runs: dict[str, list[Row]] = defaultdict(list)
    for row in read_csv(folder, "halo-masses"):
        runs[row["run"]].append(row)
    ranges = [
        f"from {row['particles']} ({row['halos']} halos)" for row in next(iter(runs.values()))
    ]
    rows = (
        [name, *(f"{signed(100 * float(row['error']), 0)}%" for row in run)]
        for name, run in runs.items()
    )
    return markdown(["error in mass, by particles per halo", *ranges], rows)
