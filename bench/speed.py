"""Speed and memory against their targets, as ratios measured in this one run.

    python3 bench/speed.py [--quick] [--backend cuda] [--pysco PYTHON] [--store FILE]

Y is the time of FFTW's own threaded forward and inverse transform of the force mesh. It is sampled
before and after each measurement that is given in Y. docs/performance.md has the method.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import device_cost
import record

ROOT = Path(__file__).resolve().parent.parent
SPECTRUM = ROOT / "configs" / "camb_matterpower_z0.dat"
SPACING = 2000 / 384  # Mpc/h between particles, as in the paper
PLAIN = "force.suppress_until=off"
PEERS_RUN = ("ic.redshift=9", PLAIN)
SHORT_RUN = ("time.steps=3", PLAIN)


@dataclass
class Run:
    back_end: str
    steps: list[float]
    stages: dict[str, float]
    seconds: float
    bytes_per_particle: float

    @property
    def step(self) -> float:
        return statistics.median(self.steps)


@dataclass
class Machine:
    build: Path
    backend: str
    threads: int
    raw: dict[str, Any] = field(default_factory=dict)  # every timing, in the order taken
    rows: list[tuple[str, float, str, str]] = field(default_factory=list)

    def keep(self, what: str, result: object) -> None:
        self.raw[f"{len(self.raw) + 1}. {what}"] = result

    def run(self, side: int, *settings: str, files: bool = False) -> Run:
        """One process from start to exit; with `files` it writes its outputs."""
        keys = [f"box.particles={side}", f"box.size={side * SPACING}", f"ic.spectrum={SPECTRUM}"]
        keys += [f"run.backend={self.backend}", f"run.threads={self.threads}", *settings]
        with tempfile.TemporaryDirectory(dir=self.build) as folder:
            keys += [f"output.directory={folder}"] if files else []
            start = time.perf_counter()
            command = [str(self.build / "time_steps"), *keys]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
                assert process.stdout is not None
                output = process.stdout.read()
                _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - start
        if status != 0:
            sys.exit(f"this run failed: {' '.join(command)}")
        peak = 1024 * usage.ru_maxrss / side**3
        run = Run(**json.loads(output), seconds=seconds, bytes_per_particle=peak)
        self.keep(" ".join([f"box.particles={side}", *settings]), asdict(run))
        return run

    @contextmanager
    def yardstick(self, mesh: int) -> Iterator[Callable[[], list[float]]]:
        """Plans once, and gives a function that takes a few samples of Y."""
        command = [str(self.build / "time_fftw"), str(mesh), str(self.threads)]
        pipe = subprocess.PIPE
        with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as process:

            def sample() -> list[float]:
                assert process.stdin is not None and process.stdout is not None
                print("\n" * 2, file=process.stdin, flush=True)
                seconds = [float(process.stdout.readline()) for _ in range(3)]
                self.keep(f"Y for {mesh}^3", seconds)
                return seconds

            yield sample

    def run_beside(
        self, sample: Callable[[], list[float]], side: int, *settings: str, files: bool = False
    ) -> tuple[Run, float]:
        before = sample()
        run = self.run(side, *settings, files=files)
        return run, statistics.median(before + sample())

    def show(self, what: str, value: float, unit: str, target: str = "", remark: str = "") -> None:
        """`target` is like "<= 2" or ">= 1.8"."""
        self.rows.append((what, value, unit, remark))
        verdict = ""
        if target:
            sign, limit = target.split()
            met = value <= float(limit) if sign == "<=" else value >= float(limit)
            verdict = f"{target:7} {'met' if met else 'MISSED'}"
        print(f"{what:58} {value:7.2f} {unit:6} {verdict:15} {remark}".rstrip(), flush=True)

    def show_in_y(self, what: str, seconds: float, y: float, target: str = "") -> None:
        self.show(what, seconds / y, "Y", target, f"{seconds:.3g} s; Y = {y:.3g} s")


def show_profile(title: str, run: Run) -> None:
    total = run.stages["total"]
    parts = [f"{name} {100 * t / total:.0f}%" for name, t in run.stages.items() if name != "total"]
    print(f"    {title}: {', '.join(parts)}", flush=True)


def time_pysco(machine: Machine, python: str) -> float:
    script = ROOT / "bench" / "timers" / "time_pysco.py"
    command = [python, str(script), str(machine.threads), str(128 * SPACING), str(SPECTRUM)]
    output = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    steps = json.loads(output.splitlines()[-1])
    machine.keep("PySCo's steps", steps)
    return float(statistics.median(steps))


def measure_128(machine: Machine, pysco: str | None) -> None:
    with machine.yardstick(256) as sample:
        plain, y = machine.run_beside(sample, 128, *PEERS_RUN, "output.snapshot=false", files=True)
        print(f"{record.processor()}; {machine.threads} host threads; back end {plain.back_end}\n")
        machine.show_in_y("plain step, 128^3", plain.step, y, "<= 2")
        machine.show_in_y(
            "complete run: 2LPT at z = 9, ten plain steps, no snapshot", plain.seconds, y, "<= 28"
        )
        show_profile("that run", plain)
        default, y = machine.run_beside(sample, 128, files=True)
        machine.show_in_y("discreteness-suppressed step, 128^3", default.steps[0], y, "<= 30")
        machine.show_in_y("complete run, all defaults", default.seconds, y)
        show_profile("that run", default)
        profiles = {"2LPT and ten plain steps": plain.stages, "all defaults": default.stages}
        machine.raw["profiles"] = profiles
        for simd in ("avx512", "avx2", "baseline") if machine.backend == "cpu" else ():
            if simd == "baseline" or simd in Path("/proc/cpuinfo").read_text():
                run, y = machine.run_beside(sample, 128, *SHORT_RUN, f"run.simd={simd}")
                machine.show_in_y(f"plain step with run.simd = {simd}", run.step, y, "<= 2")
        if pysco:
            theirs = time_pysco(machine, pysco)
            ours, y = machine.run_beside(sample, 128, *PEERS_RUN)
            machine.show_in_y("PySCo's step, single precision", theirs, y)
            machine.show(
                "PySCo's step time / bullfrog's, 128^3", theirs / ours.step, "times", ">= 3"
            )


def measure_ratios(machine: Machine) -> None:
    clustered = machine.run(128, "box.size=50", "time.steps=20", PLAIN)
    smooth = machine.run(128, *SHORT_RUN, "ic.k_cutoff=0.05")
    ratio = statistics.median(clustered.steps[-3:]) / smooth.step
    machine.show("step time, clustered (z = 0, 50 Mpc/h) / smooth", ratio, "times", "<= 1.5")
    counts = sorted({1, 2, machine.threads}) if machine.backend == "cpu" else []
    steps = {n: machine.run(128, *PEERS_RUN, f"run.threads={n}").step for n in counts}
    for n in counts[1:]:
        machine.show(
            f"speed-up on {n} threads", steps[1] / steps[n], "times", ">= 1.8" if n == 2 else ""
        )


def measure_large(machine: Machine) -> None:
    """Memory does not depend on the number of steps, so these runs take few."""
    on_host = machine.backend == "cpu"
    with machine.yardstick(512) as sample:
        plain, y = machine.run_beside(sample, 256, *SHORT_RUN, files=True)
    machine.show_in_y("plain step, 256^3", plain.step, y, "<= 2")
    if on_host:
        machine.show(
            "peak memory per particle, 256^3, no suppression",
            plain.bytes_per_particle,
            "bytes",
            "<= 128",
        )
        default = machine.run(256, "time.steps=2", files=True)
        machine.show(
            "peak memory per particle, 256^3, default",
            default.bytes_per_particle,
            "bytes",
            "<= 140",
        )
    before = machine.run(128, *SHORT_RUN).steps
    large = machine.run(384, *SHORT_RUN).step
    small = statistics.median(before + machine.run(128, *SHORT_RUN).steps)
    ratio = large / 27 / small
    machine.show(
        "step time per particle, 384^3 / 128^3", ratio, "times", "<= 1.5", f"{large:.3g} s per step"
    )
    if not on_host:
        machine.show(
            "plain step, 512^3 on 1024^3", 1000 * machine.run(512, *SHORT_RUN).step, "ms", "<= 207"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description="Measures speed and memory against their targets.")
    parser.add_argument("--build", type=Path, default=ROOT / "build", help="a configured build")
    parser.add_argument("--backend", choices=["cpu", "cuda"], default="cpu")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--quick", action="store_true", help="only the runs of 128^3 particles")
    parser.add_argument("--pysco", metavar="PYTHON", help="a Python that has pysco-nbody")
    parser.add_argument("--store", type=Path, metavar="FILE", help="save every timing as JSON")
    options = parser.parse_args()
    if options.store and not options.store.resolve().parent.is_dir():
        parser.error(f"there is no directory {options.store.parent}")
    build = options.build.resolve()
    if not (build / "CMakeCache.txt").exists():
        parser.error(f"{build} is not a build directory; run tools/demo or tools/test first")
    os.environ.pop("BULLFROG_CUDA_MODULE", None)  # an emulation must never be timed as a GPU
    command = ["cmake", "--build", str(build), "--target", "benchmarks"]
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)

    machine = Machine(build, options.backend, options.threads)
    measure_128(machine, options.pysco)
    measure_ratios(machine)
    if not options.quick:
        measure_large(machine)
    if options.store:
        results = {"threads": machine.threads, "rows": machine.rows, **machine.raw}
        record.store(options.store, build / "bullfrog", results)
    if not options.quick:
        print("\n" + device_cost.report(build))


if __name__ == "__main__":
    main()
