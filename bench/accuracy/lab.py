"""Runs models and caches their results.

A results folder is named for a digest of the build, the resolved config and its input files, and
each run's folder in it for a digest of that run's own keys. A file there is complete or absent,
so the suite resumes where it stopped. Particles are deleted as soon as they have been measured.
"""

import json
import os
import resource
import shutil
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from models import Model
from program import Array, Program, SuiteError, Table, digest, input_files, parse_table

FORMAT_VERSION = 1
OPTIONAL_OUTPUTS = ("snapshot", "density", "multipoles", "bispectrum", "halos", "lightcone")
KEYS_OF_A_CROSS = ("power.mesh", "run.backend", "run.threads", "run.device")
FOLDER = "{folder}"  # in a model's keys, stands for the results folder, which may be moved
SNAPSHOT = "snapshot_000.hdf5"


@dataclass(frozen=True)
class Setup:
    """All that the runs in one results folder share."""

    name: str
    config: str
    settings: list[str]
    keys: dict[str, str]
    build: str
    version: int = FORMAT_VERSION

    @property
    def box(self) -> float:
        return float(self.keys["box.size"])

    @property
    def particles(self) -> int:
        return int(self.keys["box.particles"])

    @property
    def redshift(self) -> float:
        return min(map(float, self.keys["output.redshifts"].split(",")))

    @property
    def nyquist(self) -> float:
        return float(np.pi * self.particles / self.box)

    def fingerprint(self) -> str:
        keys = [f"{key}={value}" for key, value in self.keys.items() if key != "output.directory"]
        return digest([self.build, *keys], input_files(self.keys))


def write_atomically(path: Path, text: str) -> None:
    partial = path.with_suffix(".partial")
    partial.write_text(text, encoding="utf-8")
    partial.replace(path)


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Lab:
    """Without a program it only reads what is already there."""

    def __init__(self, folder: Path, setup: Setup, program: Program | None) -> None:
        self.folder, self.setup, self.program = folder, setup, program
        self.heading = ""
        self.figures = ["*"]  # patterns of the figure files to write
        self.visited: dict[tuple[str, ...], Path] = {}  # each run asked for, by its own keys
        self._spectra: dict[tuple[str, ...], Table] = {}

    @staticmethod
    def create(parent: Path, setup: Setup, program: Program) -> "Lab":
        if setup.keys["ic.snapshot"] != "none":
            raise SuiteError("the models start from a linear field: give ic.snapshot=none")
        folder = parent.resolve() / f"{setup.name}-{setup.fingerprint()}"
        (folder / "runs").mkdir(parents=True, exist_ok=True)
        write_atomically(folder / "setup.json", json.dumps(asdict(setup), indent=1))
        return Lab(folder, setup, program)

    @staticmethod
    def reopen(folder: Path) -> "Lab":
        if not (folder / "setup.json").is_file():
            raise SuiteError(f"{folder} is not a results directory: it has no setup.json")
        stored = json.loads((folder / "setup.json").read_text())
        if stored["version"] > FORMAT_VERSION:
            raise SuiteError(f"{folder} was written by a newer release; use that one")
        return Lab(folder, Setup(**stored), None)

    def _live(self, what: str) -> Program:
        """The program, if it and the inputs are still those that this folder is named for."""
        if self.program is None:
            raise SuiteError(f"{self.folder} holds no {what}; run without --redraw to make it")
        setup = self.setup
        keys = self.program.resolve(Path(setup.config), setup.settings)
        now = Setup(setup.name, setup.config, setup.settings, keys, self.program.build_digest())
        if not self.folder.name.endswith(now.fingerprint()):
            raise SuiteError("the build, the config or an input file changed while the suite ran")
        return self.program

    def _words(self, model: Model, *extra: str) -> list[str]:
        common = [
            "time.spacing=auto",
            "time.boundaries=none",
            f"output.redshifts={self.setup.redshift!r}",
            "output.power=true",
            *(f"output.{name}=false" for name in OPTIONAL_OUTPUTS),
        ]
        own = [setting.replace(FOLDER, str(self.folder)) for setting in model.settings]
        return [self.setup.config, *self.setup.settings, *common, *own, *extra]

    def folder_of(self, model: Model) -> Path:
        folder = self.folder / "runs" / digest(model.settings)
        return self.visited.setdefault(model.settings, folder)

    def _run(self, model: Model, *outputs: str) -> None:
        """Works in a folder of its own, whose files move into place once the run has ended."""
        program, folder = self._live(f"run of {model.label}"), self.folder_of(model)
        work = folder / f"running-{digest(outputs)}"
        resumes = any(work.glob("checkpoint*"))
        if not resumes:
            shutil.rmtree(work, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        keys = [*outputs, f"output.directory={work}", "run.checkpoint_interval=600"]
        wall, processor = time.monotonic(), cpu_seconds()
        program.run([*self._words(model, *keys), *["--resume"] * resumes], folder / "log.txt")
        seconds = [time.monotonic() - wall, cpu_seconds() - processor]
        for path in work.iterdir():
            if not path.name.startswith("checkpoint"):
                path.replace(folder / path.name)
        write_atomically(folder / "seconds.json", json.dumps([None, None] if resumes else seconds))
        shutil.rmtree(work)

    @staticmethod
    def _say(line: str) -> None:
        print(time.strftime("%H:%M:%S"), line, file=sys.stderr, flush=True)

    def _missing(self, models: Sequence[Model], name: str) -> Iterator[Model]:
        """The models that lack a file, with a line of progress for each."""
        missing = [model for model in models if not (self.folder_of(model) / name).exists()]
        for number, model in enumerate(missing, 1):
            log = os.path.relpath(self.folder_of(model) / "log.txt", self.folder)
            self._say(f"{self.heading}, run {number} of {len(missing)}: {model.label} ({log})")
            yield model

    def run(self, models: Sequence[Model]) -> None:
        for model in self._missing(models, "seconds.json"):
            self._run(model, "output.slice=false")

    def repeat(self, model: Model) -> None:
        """For the snapshots of a run, which tidy() has deleted."""
        (self.folder_of(model) / "seconds.json").unlink(missing_ok=True)
        self.run([model])

    def read(self, model: Model, name: str) -> str:
        self.run([model])
        return (self.folder_of(model) / name).read_text()

    def power(self, model: Model) -> Table:
        if model.settings not in self._spectra:
            self._spectra[model.settings] = parse_table(self.read(model, "power_000.txt"))
        return self._spectra[model.settings]

    def seconds(self, model: Model) -> Array:
        """Wall and processor time; not numbers if the run was interrupted on the way."""
        return np.array(json.loads(self.read(model, "seconds.json")), dtype=float)

    def answer(self, command: str, model: Model, *flags: str) -> str:
        """What another subcommand prints for the model."""
        path = self.folder / "runs" / f"{command}-{digest([*model.settings, *flags])}.txt"
        if not path.exists():
            program = self._live(f"answer of `bullfrog {command}`")
            self._say(f"{self.heading}: bullfrog {command}")
            write_atomically(path, program.output(command, *self._words(model), *flags))
        return path.read_text()

    def _snapshot(self, model: Model) -> Path:
        folder = self.folder_of(model)
        if not ((folder / SNAPSHOT).exists() and (folder / "seconds.json").exists()):
            self._run(model, "output.snapshot=true")
        return folder / SNAPSHOT

    def correlations(self, models: Sequence[Model], reference: Model) -> list[Table]:
        """Each model's cross spectrum with the reference, whose snapshot is kept until tidy()."""
        name = f"cross-{digest(reference.settings)}.txt"
        if not all((self.folder_of(model) / name).exists() for model in models):
            for model in self._missing([reference], SNAPSHOT):
                self._snapshot(model)
        for model in self._missing(models, name):
            snapshot, other = self._snapshot(model), self._snapshot(reference)
            keys = [f"{key}={self.setup.keys[key]}" for key in KEYS_OF_A_CROSS]
            cross = self._live("cross spectrum").output("power", snapshot, "--cross", other, *keys)
            write_atomically(self.folder_of(model) / name, cross)
            snapshot.unlink()
        return [parse_table((self.folder_of(model) / name).read_text()) for model in models]

    def extracts(
        self, models: Sequence[Model], output: str, reduce: Callable[[Path], Array]
    ) -> list[Array]:
        """What `reduce` keeps of each model's "snapshot" or "density" file."""
        name = f"{reduce.__name__}.npy"
        for model in self._missing(models, name):
            folder = self.folder_of(model)
            self._run(model, f"output.{output}=true", "output.slice=false")
            np.save(folder / "partial.npy", reduce(folder / f"{output}_000.hdf5"))
            (folder / "partial.npy").replace(folder / name)
            (folder / f"{output}_000.hdf5").unlink()
        return [np.load(self.folder_of(model) / name) for model in models]

    def summary(self, name: str, measure: Callable[["Lab"], Any]) -> Any:
        """What `measure` keeps of runs that are too many or too large to store, as JSON would give
        it back, and with its arrays as lists of four decimals."""
        path, visited = self.folder / "runs" / f"summary-{name}.json", dict(self.visited)
        if not path.exists():
            self._live(f"results of {name}")
            text = json.JSONEncoder(
                separators=(",", ":"), default=lambda array: np.round(array, 4).tolist()
            )
            write_atomically(path, text.encode(measure(self)))
        self.visited = visited
        return json.loads(path.read_text())

    def tidy(self) -> None:
        for snapshot in self.folder.glob("runs/*/snapshot_*.hdf5"):
            snapshot.unlink()
