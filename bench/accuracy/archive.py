"""A results directory as one small JSON file, from which its figures can be drawn again.

The file lists each run with its config keys, its wall and CPU seconds, and the columns of its
spectra that the experiments read, with every digit that the program printed. To save space, a
column that equals the previous run's is left out. Fields are too large to keep: of the
experiments that use them, the file holds the tables alone. Of those that compare with finer runs,
it holds the errors in bands of k.
"""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lab import Lab, Setup, write_atomically
from program import SuiteError, digest, parse_table

COLUMNS = {"power_000.txt": ("k", "P", "modes", "P_linear"), "cross-*.txt": ("k", "correlation")}
TEXTS = ("runs/tune-*.txt", "runs/steps-*.txt", "runs/boost.txt", "runs/summary-*.json")
FROM_FIELDS = ("residuals", "slices")
CROSSING = re.compile(r"crossed fraction at z = (\S+): (\S+)")


def without_paths(setup: Setup) -> Setup:
    def shorten(text: str) -> str:
        return re.sub(r"(^|=)[\"']?[/~].*/([^\"']*)[\"']?$", r"\1\2", text)

    keys = {key: shorten(value) for key, value in setup.keys.items()}
    settings = [shorten(setting) for setting in setup.settings]
    return replace(setup, config=Path(setup.config).name, settings=settings, keys=keys)


def pack_run(folder: Path, previous: dict[str, list[float]]) -> dict[str, Any]:
    """Updates `previous`, the latest values of each column."""
    seconds = json.loads((folder / "seconds.json").read_text())
    run: dict[str, Any] = {"seconds": [each and round(each, 3) for each in seconds]}
    if crossings := CROSSING.findall((folder / "log.txt").read_text()):
        run["crossed"] = dict(crossings)
    for pattern, names in COLUMNS.items():
        for path in sorted(folder.glob(pattern)):
            table = parse_table(path.read_text())
            columns = {name: table[name].tolist() for name in names}
            run[path.name] = {
                name: values for name, values in columns.items() if values != previous.get(name)
            }
            previous |= columns
    return run


def unpack_run(run: dict[str, Any], folder: Path, previous: dict[str, list[float]]) -> None:
    folder.mkdir(exist_ok=True)
    (folder / "seconds.json").write_text(json.dumps(run["seconds"]))
    crossings = run.get("crossed", {}).items()
    log = [f"crossed fraction at z = {z}: {fraction}\n" for z, fraction in crossings]
    (folder / "log.txt").write_text("".join(log))
    for pattern, names in COLUMNS.items():
        for name in (name for name in run if Path(name).match(pattern)):
            previous |= run[name]
            rows = zip(*(previous[column] for column in names), strict=True)
            lines = [f"# {' '.join(names)}", *(" ".join(map(repr, row)) for row in rows)]
            (folder / name).write_text("\n".join(lines) + "\n")


def pack(lab: Lab, experiments: list[str], path: Path) -> None:
    """Stores the runs that these experiments have just read from the lab."""
    previous: dict[str, list[float]] = {}
    runs = [
        {"keys": settings, **pack_run(folder, previous)}
        for settings, folder in lab.visited.items()
        if (folder / "seconds.json").exists()
    ]
    patterns = list(TEXTS)
    for name in experiments:
        patterns += [f"runs/{name}.json", f"{name}.csv"] if name in FROM_FIELDS else []
    texts = {
        str(text.relative_to(lab.folder)): text.read_text(encoding="utf-8")
        for pattern in patterns
        for text in sorted(lab.folder.glob(pattern))
    }
    head = {"setup": asdict(without_paths(lab.setup)), "experiments": experiments, "texts": texts}
    lines = [f'"{name}": {json.dumps(part, ensure_ascii=False)},' for name, part in head.items()]
    listed = ",\n".join(json.dumps(run, separators=(",", ":")) for run in runs)
    write_atomically(path, "\n".join(["{", *lines, '"runs": [', listed, "]}\n"]))


def unpack(path: Path, parent: Path) -> tuple[Lab, list[str]]:
    """A lab in a directory under `parent`, and the experiments that can be redrawn in it."""
    try:
        stored = json.loads(path.read_text(encoding="utf-8"))
        setup, texts, runs, names = (
            stored[key] for key in ("setup", "texts", "runs", "experiments")
        )
    except (ValueError, KeyError, TypeError):
        raise SuiteError(f"{path} was not written by --store") from None
    folder = parent.resolve() / f"{path.stem}-{digest(files=[path])}"
    (folder / "runs").mkdir(parents=True, exist_ok=True)
    write_atomically(folder / "setup.json", json.dumps(setup))
    lab = Lab.reopen(folder)
    for name, text in texts.items():
        if not (folder / name).resolve().is_relative_to(folder):
            raise SuiteError(f"{path} names a file outside its directory: {name}")
        (folder / name).write_text(text, encoding="utf-8")
    previous: dict[str, list[float]] = {}
    for run in runs:
        unpack_run(run, folder / "runs" / digest(run["keys"]), previous)
    return lab, [name for name in names if name not in FROM_FIELDS]
