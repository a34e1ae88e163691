#!/usr/bin/env python3
"""Steps against accuracy: the experiments of the BullFrog paper, through the real program.

Writes CSV files, figures and report.md into a directory named after the config and the build, and
prints its path. The same command resumes after an interruption.
"""

import argparse
import signal
import sys
from collections.abc import Callable
from pathlib import Path

try:
    import archive
    import budget
    import calibration
    import cola
    import convergence
    import fields
    import filtered
    import halo_masses
    import neutrinos
    import reference
    import resolution
    import sharpening
    import total_error
    import tuning
    import unfiltered
    import weights
    from lab import Lab, Setup
    from program import ROOT, STOPPED, Program, SuiteError
    from report import Finding, record, write_report
except ModuleNotFoundError as missing:
    sys.exit(f"error: no module {missing.name}; pip install numpy matplotlib h5py")

EXPERIMENTS: dict[str, Callable[[Lab], list[Finding]]] = {
    "headline": unfiltered.headline,
    "full": unfiltered.full,
    "cutoffs": filtered.cutoffs,
    "sound-speed": filtered.sound_speed,
    "cola": cola.cola_scan,
    "convergence": convergence.convergence,
    "wall-time": convergence.wall_time,
    "shell-crossing": fields.shell_crossing,
    "residuals": fields.residuals,
    "weights": weights.weights,
    "slices": fields.slices,
    "resolution": resolution.resolution,
    "tune": tuning.tune,
    "neutrinos": neutrinos.neutrinos,
    "calibration": calibration.calibration,
    "reference": reference.reference,
    "sharpening": sharpening.sharpening,
    "budget": budget.budget,
    "halo-masses": halo_masses.halo_masses,
    "total-error": total_error.total_error,
}
TITLES = {name: str(experiment.__doc__) for name, experiment in EXPERIMENTS.items()}
BY_NAME_ONLY = (
    *("resolution", "tune", "neutrinos", "calibration", "reference"),
    *("sharpening", "budget", "halo-masses", "total-error"),
)
SIZES = {"quick": 64, "medium": 128, "paper": 384}
PAPER_SPACING = 2000 / 384


def parse_arguments() -> argparse.Namespace:
    listing = "\n".join(f"  {name:16}{title}" for name, title in TITLES.items())
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"experiments (by default all but {', '.join(BY_NAME_ONLY)}):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("words", nargs="*", metavar="EXPERIMENT | section.key=value")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--size", choices=SIZES, help="64³ (the default), 128³ or 384³ particles")
    source.add_argument("--config", type=Path, help="your own config, in place of the paper's")
    source.add_argument(
        "--redraw", type=Path, metavar="PATH", help="run nothing: use a results directory or file"
    )
    parser.add_argument("--store", type=Path, metavar="FILE", help="save the raw results as JSON")
    parser.add_argument(
        "--figures", default="*", metavar="LIST", help="write only these, such as full.png,*.pdf"
    )
    parser.add_argument("--backend", choices=("cpu", "cuda"), default="cpu")
    parser.add_argument("--program", default=str(ROOT / "build" / "bullfrog"))
    parser.add_argument("--output", type=Path, default=Path("output-accuracy"), metavar="DIR")
    arguments = parser.parse_intermixed_args()
    arguments.settings = [word for word in arguments.words if "=" in word]
    arguments.experiments = [word for word in arguments.words if "=" not in word]
    for name in arguments.experiments:
        if name not in EXPERIMENTS:
            parser.error(f"no experiment {name}; choose from {', '.join(EXPERIMENTS)}")
    if arguments.redraw and arguments.settings:
        parser.error("--redraw runs nothing, so it accepts no section.key=value")
    if arguments.store and not arguments.store.resolve().parent.is_dir():
        parser.error(f"there is no directory {arguments.store.parent}")
    return arguments


def paper_spacing(particles: int) -> list[str]:
    size = particles * PAPER_SPACING
    return [f"box.size={size:.10g}", f"box.particles={particles}", f"force.mesh={2 * particles}"]


def open_lab(arguments: argparse.Namespace) -> tuple[Lab, list[str]]:
    """The lab, and the experiments to do if none is named."""
    if arguments.redraw and arguments.redraw.is_file():
        return archive.unpack(arguments.redraw, arguments.output)
    if arguments.redraw:
        lab = Lab.reopen(arguments.redraw)
        return lab, [name for name in EXPERIMENTS if (lab.folder / f"runs/{name}.json").exists()]
    program = Program.find(arguments.program)
    if arguments.config:
        name, config, settings = arguments.config.stem, arguments.config.resolve(), []
    else:
        name, config = arguments.size or "quick", ROOT / "configs" / "paper.ini"
        settings = paper_spacing(SIZES[name])
    settings += [f"run.backend={arguments.backend}", *arguments.settings]
    keys = program.resolve(config, settings)
    setup = Setup(name, str(config), settings, keys, program.build_digest())
    usual = [name for name in EXPERIMENTS if name not in BY_NAME_ONLY]
    return Lab.create(arguments.output, setup, program), usual


def run_suite(arguments: argparse.Namespace) -> int:
    lab, usual = open_lab(arguments)
    lab.figures = [pattern for pattern in arguments.figures.split(",") if pattern]
    print(lab.folder, flush=True)
    names, failed = arguments.experiments or usual, []
    for number, name in enumerate(names, 1):
        lab.heading = f"{name} ({number} of {len(names)})"
        try:
            record(lab, name, EXPERIMENTS[name](lab))
        except SuiteError as error:
            print(f"error: {name}: {error}", file=sys.stderr)
            failed.append(name)
        report = write_report(lab, TITLES)
    if failed:
        print(f"error: not finished: {', '.join(failed)}", file=sys.stderr)
    elif names:
        print(f"wrote {report}", file=sys.stderr)
    if not failed and arguments.store:
        archive.pack(lab, names, arguments.store)
    if not failed and not arguments.redraw:
        lab.tidy()
    return 1 if failed else 0


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
    try:
        return run_suite(arguments)
    except KeyboardInterrupt:
        print("stopped; the same command resumes from here", file=sys.stderr)
        return STOPPED
    except (SuiteError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2


if __name__ == "__main__":
    sys.exit(main())
