"""The universes in which a run is compared with one of the same phases that is four times finer.

force.sharpen is fitted in FITTED, and all that is reported comes from TESTED. The two share no
seed and no cosmology. Each has fixed amplitudes, and the lab's number of particles.
"""

from dataclasses import dataclass

import numpy as np
from lab import Lab
from models import Model, bullfrog, in_box
from numpy.typing import ArrayLike
from program import Array, SuiteError, Table, parse_table

REFINEMENT = 4
REDSHIFTS = (2.0, 1.0, 0.5, 0.0)
STEPS, REFERENCE_STEPS = 10, 32
# With these the plain steps begin near z = 25, which is the worst for a mesh of N.
MORE_STEPS = 19
BANDS = 8  # of equal width, up to the particles' Nyquist wavenumber
WORST = "worst error in P(k) up to ½, ¾ and all of k_Ny"
FORCE_DEFAULTS = (
    *("force.assignment=cic", "force.gradient=fd4", "force.deconvolve=false"),
    *("force.interlace=false", "force.resample=1", "force.offset=0.25", "force.suppress_until=25"),
)


@dataclass(frozen=True)
class Universe:
    spacing: float  # Mpc/h
    omega_m: float
    sigma8: float
    n_s: float
    h: float
    w0: float
    seed: int

    @property
    def pace(self) -> int:
        """The finest spacings resolve orbits in clusters, and take twice the steps in every run."""
        return 2 if self.spacing < 2 else 1

    def __str__(self) -> str:
        return f"{self.spacing:g} Mpc/h, seed {self.seed}"


FITTED = (
    Universe(1.5, 0.29, 0.84, 0.96, 0.69, -1, 1),
    Universe(1.9, 0.32, 0.76, 0.92, 0.71, -1.2, 2),
    Universe(2.4, 0.34, 0.78, 0.98, 0.65, -1, 3),
    Universe(3, 0.25, 0.72, 1.0, 0.74, -0.9, 4),
    Universe(3.6, 0.38, 0.86, 0.93, 0.63, -1.15, 5),
    Universe(4.4, 0.30, 0.80, 0.965, 0.68, -0.8, 6),
    Universe(5.2, 0.26, 0.88, 0.95, 0.72, -1, 7),
    Universe(6.4, 0.36, 0.92, 0.97, 0.66, -1.1, 8),
    Universe(8, 0.31, 0.74, 0.99, 0.70, -0.85, 9),
)
PAPER = (0.302, 0.815, 0.968, 0.677, -1)
TESTED = (
    Universe(1.5, *PAPER, 105),
    Universe(2.6, *PAPER, 102),
    Universe(2.6, 0.27, 0.87, 0.94, 0.73, -1.1, 106),
    Universe(4, *PAPER, 101),
    Universe(4, 0.35, 0.75, 0.99, 0.64, -0.9, 107),
    Universe(5.6, *PAPER, 104),
    Universe(8, 0.28, 0.90, 0.93, 0.71, -1.15, 108),
)
SPACINGS = tuple(dict.fromkeys(universe.spacing for universe in TESTED))


@dataclass(frozen=True)
class Force:
    nodes: int  # per particle and axis
    is_sharpened: bool

    def __str__(self) -> str:
        name = "sharpened" if self.is_sharpened else "default"
        return name if self.nodes == 2 else f"{name}, mesh N"


DEFAULT, SHARPENED = Force(2, False), Force(2, True)
FORCES = (DEFAULT, SHARPENED, Force(1, False), Force(1, True))


@dataclass(frozen=True)
class Box:
    """A universe, in a box that `side` particles fill at its spacing."""

    universe: Universe
    side: int

    @staticmethod
    def of(lab: Lab, universe: Universe) -> "Box":
        if lab.setup.particles % (4 * BANDS) != 0:
            raise SuiteError(f"this needs box.particles to be a multiple of {4 * BANDS}")
        return Box(universe, lab.setup.particles)

    def run(self, force: Force = DEFAULT, steps: int = STEPS, particles: int = 0) -> Model:
        """From the Big Bang, with an output at each of REDSHIFTS; `steps` is before the pace."""
        universe, particles = self.universe, particles or self.side
        steps *= universe.pace
        names = ("omega_m", "sigma8", "n_s", "h", "w0")
        model = in_box(bullfrog(steps), universe.spacing * self.side).given(
            *(f"cosmology.{name}={getattr(universe, name):g}" for name in names),
            *("ic.spectrum=eisenstein-hu", "ic.fixed=true", f"ic.seed={universe.seed}"),
            f"box.particles={particles}",
            f"force.mesh={force.nodes * particles}",
            *FORCE_DEFAULTS,
            f"force.sharpen={str(force.is_sharpened).lower()}",
            f"power.mesh={2 * self.side}",
            "output.redshifts=" + ",".join(f"{z:g}" for z in REDSHIFTS),
        )
        return model.named(f"{universe}: {particles}³, {steps} steps, {force}")

    def finer(self, refinement: int = REFINEMENT, steps: int = REFERENCE_STEPS) -> Model:
        """A force in single precision halves its memory, and moves P(k) by a millionth."""
        return self.run(DEFAULT, steps, refinement * self.side).given("force.precision=single")

    def bands(self, table: Table, values: Array) -> Array:
        """The means of a spectrum's bins, by their modes."""
        bins = self.side // 2
        modes = table["modes"][:bins].reshape(BANDS, -1)
        return np.asarray(np.average(values[:bins].reshape(BANDS, -1), axis=1, weights=modes))

    def wavenumbers(self, table: Table) -> Array:
        """The bands' k times the spacing, which is π at the Nyquist wavenumber."""
        return self.bands(table, table["k"]) * self.universe.spacing


def redshifts_of(model: Model) -> list[float]:
    (*_, last) = (key for key in model.settings if key.startswith("output.redshifts="))
    return [float(z) for z in last.partition("=")[2].split(",")]


def file_at(model: Model, output: str, z: float, suffix: str = "txt") -> str:
    return f"{output}_{redshifts_of(model).index(z):03d}.{suffix}"


def table_at(lab: Lab, model: Model, output: str, z: float) -> Table:
    return parse_table(lab.read(model, file_at(model, output, z)))


def power_errors(lab: Lab, box: Box, model: Model, reference: Model) -> Array:
    """P / P_reference - 1, indexed [the model's output, band]."""
    errors = []
    for z in redshifts_of(model):
        ours, finer = (table_at(lab, each, "power", z) for each in (model, reference))
        errors.append(box.bands(finer, ours["P"] / finer["P"] - 1))
    return np.array(errors)


def worst_errors(errors: ArrayLike) -> str:
    """As WORST describes, of errors whose last index is the band."""
    curves = np.asarray(errors)
    worst = (max(curves[..., : BANDS * part // 4].ravel(), key=abs) for part in (2, 3, 4))
    return " and ".join(f"{100 * error:+.1f}%".replace("-", "−") for error in worst)
