"""Checks `bullfrog tune`: its count against a box twice as wide, with another seed."""

from dataclasses import dataclass

from lab import Lab
from models import Model, in_box, stepped
from report import Finding, percent, write_csv

REFERENCE_STEPS = 100


@dataclass(frozen=True)
class Trial:
    name: str
    spacing: float  # of the particles, in Mpc/h
    k_max: float
    tolerance: float
    integrator: str = "bullfrog"
    start: float | None = None
    settings: tuple[str, ...] = ()
    nodes: int = 2  # of the force mesh, per particle

    def model(self, lab: Lab, steps: int, integrator: str = "") -> Model:
        model = stepped(integrator or self.integrator, steps, self.start)
        side = lab.setup.particles
        mesh = f"force.mesh={self.nodes * side}"
        return in_box(model, self.spacing * side).given(mesh, *self.settings)


TRIALS = (
    Trial("BullFrog, 5.2 Mpc/h", 2000 / 384, 0.5, 0.01),
    Trial(
        "BullFrog from z = 24 to 0.5, 4 Mpc/h, mesh N",
        *(4, 0.6, 0.002, "bullfrog", 24),
        settings=("output.redshifts=0.5",),
        nodes=1,
    ),
    Trial(
        "FastPM from z = 49, 4 Mpc/h, w0 = −0.9",
        *(4, 0.3, 0.005, "fastpm", 49),
        settings=("cosmology.w0=-0.9",),
    ),
)


def check(lab: Lab, trial: Trial) -> tuple[int, float, int]:
    """The steps advised, their error, and the fewest steps that suffice, by bisection."""
    flags = [f"--k-max={trial.k_max}", f"--tolerance={trial.tolerance}"]
    pilot = f"--particles={lab.setup.particles // 4 * 2}"
    advised = int(lab.answer("tune", trial.model(lab, 1), *flags, pilot).split()[2])
    seed = f"ic.seed={int(lab.setup.keys['ic.seed']) + 1}"
    reference = trial.model(lab, REFERENCE_STEPS, "bullfrog").given(seed)

    def error(steps: int) -> float:
        model = trial.model(lab, steps).given(seed)
        lab.run([reference, model])
        power, converged = lab.power(model), lab.power(reference)
        ratios = power["P"] / converged["P"]
        return float(max(ratios[power["k"] <= trial.k_max] - 1, key=abs))

    holds = abs(error(advised)) <= trial.tolerance
    failing, least = (0, advised) if holds else (advised, REFERENCE_STEPS)
    while least - failing > 1:
        # An even split would begin with counts far too low.
        middle = (failing + least) // 2 if failing else 2 * least // 3
        if abs(error(middle)) <= trial.tolerance:
            least = middle
        else:
            failing = middle
    return advised, error(advised), least


def tune(lab: Lab) -> list[Finding]:
    """The advice of `bullfrog tune`, in a box twice as wide as its trial box"""
    results = {trial: check(lab, trial) for trial in TRIALS}
    rows = [(each.name, each.k_max, each.tolerance, *found) for each, found in results.items()]
    write_csv(lab.folder / "tune.csv", "setup k_max tolerance advised error least", rows)
    return [
        Finding(
            f"{trial.name}: {100 * trial.tolerance:g}% up to k = {trial.k_max:g}",
            f"{advised} steps, off by {percent(error)}; {least} would suffice",
        )
        for trial, (advised, error, least) in results.items()
    ]
