#!/usr/bin/env python3
"""The halo bias that local f_NL adds, from pairs of runs with +f_NL and -f_NL, beside the theory:

    (b(+f_NL) - b(-f_NL)) / 2 = f_NL b_phi / M(k) + a constant,    b = P_hm / P_mm,

with M = sqrt(P / P_Phi), which goes as k^2. A universal mass function gives b_phi = 2 delta_c
(b - 1) (Dalal et al. 2008). For any halos it is 2 dln n / dln sigma8 (Slosar et al. 2008), which
Gaussian runs measure. Finished runs in the directory are not repeated."""

import argparse
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import record
from matplotlib.figure import Figure
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROOT = Path(__file__).resolve().parent.parent
SPECTRUM = ROOT / "configs" / "camb_matterpower_z0.dat"  # the one that halos.ini names
SIGMA8, A_S, N_S, H = 0.815, 2.145e-9, 0.968, 0.677  # CAMB's, for that table
BOX, PARTICLES, F_NL, SIGMA8_STEP = 640, 128, 200, 0.04
COLLAPSE = 1.686
EDGES = np.array([0.5, 1.2, 1.8, 2.5, 3.5, 4.5, 6.5, 8.5])  # in fundamental modes
MODES = np.arange(-8, 9)
RADII = np.sqrt(sum(m**2 for m in np.meshgrid(MODES, MODES, MODES, sparse=True)))


def band_sums(values: Array) -> Array:
    return np.asarray(np.histogram(RADII, EDGES, weights=values)[0])


def measure(program: Path, folder: Path, *settings: str) -> dict[str, Any]:
    """The number of halos, and the bias in each band."""
    keys = [f"box.size={BOX}", f"box.particles={PARTICLES}", "time.steps=10", *settings]
    keys += ["output.snapshot=false", "output.slice=false", "output.power=false"]
    keys += ["output.density=true", "output.density_mesh=48", f"output.directory={folder}"]
    config = ROOT / "configs" / "halos.ini"
    status = subprocess.call([program, "run", config, *keys, "--resume", "--quiet"])
    if status != 0:
        sys.exit(status)
    with h5py.File(folder / "halos_000.hdf5") as file:
        waves = np.exp(-2j * np.pi / BOX * file["Group/GroupPos"][:].T[..., None] * MODES)
    halos = np.einsum("hx,hy,hz->xyz", *waves) / waves.shape[1]
    with h5py.File(folder / "density_000.hdf5") as file:
        delta, order = file["delta"][:], file["delta"].attrs["AssignmentOrder"]
    window = np.sinc(MODES / len(delta)) ** order
    matter = np.fft.fftn(delta, norm="forward")[np.ix_(MODES, MODES, MODES)]
    matter /= np.einsum("x,y,z->xyz", window, window, window)
    bias = band_sums((halos * matter.conj()).real) / band_sums(np.abs(matter) ** 2)
    return {"halos": waves.shape[1], "bias": bias.round(5).tolist()}


def transfer(k: Array) -> Array:
    """M(k) at z = 0."""
    power = np.exp(np.interp(np.log(k), *np.log(np.loadtxt(SPECTRUM, unpack=True))))
    potential = 9 / 25 * 2 * np.pi**2 * A_S / k**3 * (k * H / 0.05) ** (N_S - 1)
    return np.asarray(np.sqrt(power / potential))


@dataclass(frozen=True)
class Result:
    k: Array
    shifts: Array  # [seed][band]: half the difference of a pair, less its fitted constant
    fitted: Array  # each seed's b_phi
    universal: float
    response: Array  # each seed's 2 dln n / dln sigma8

    @staticmethod
    def of(runs: dict[str, Any]) -> "Result":
        def pairs(kind: str, quantity: str) -> Array:
            rows = [run for name, run in runs.items() if name.startswith(kind)]
            return np.array([[row[sign][quantity] for row in rows] for sign in "+-"], dtype=float)

        k = 2 * np.pi / BOX * np.maximum(RADII, 1)
        modes, (plus, minus) = band_sums(np.ones_like(k)), pairs("f_nl", "bias")
        shape = F_NL * band_sums(1 / transfer(k)) / modes
        fitted, constant = np.polyfit(shape, (plus - minus).T / 2, 1, w=np.sqrt(modes))
        bias = np.average((plus + minus).mean(axis=0) / 2, weights=modes)
        more, fewer = pairs("sigma8", "halos")
        return Result(
            k=band_sums(k) / modes,
            shifts=(plus - minus) / 2 - constant[:, None],
            fitted=fitted,
            universal=float(2 * COLLAPSE * (bias - 1)),
            response=np.log(more / fewer) / SIGMA8_STEP,
        )


def standard_error(values: Array) -> Array:
    return np.asarray(values.std(axis=0, ddof=1) / np.sqrt(len(values)))


def table(result: Result) -> str:
    def estimate(values: Array) -> str:
        return f"{values.mean():.1f} ± {standard_error(values):.1f}"

    rows = [
        ["fitted to the runs with ±f_NL", estimate(result.fitted)],
        ["2 dln n / dln σ8, from Gaussian runs", estimate(result.response)],
        ["2 δc (b − 1), for a universal mass function", f"{result.universal:.1f}"],
    ]
    return record.markdown(["b_φ", "value"], rows)


def draw(result: Result, path: Path) -> None:
    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    axes = figure.subplots()
    k = np.geomspace(0.008, 0.09, 100)
    for b_phi, style, name in (
        (result.response.mean(), "-", r"2\,d\ln n/d\ln\sigma_8"),
        (result.universal, "--", r"2\delta_c(b-1)"),
    ):
        label = rf"$f_{{NL}}\,b_\phi/M(k)$, $b_\phi = {name}$"
        axes.plot(k, F_NL * b_phi / transfer(k), style, color="0.3", label=label)
    means, errors = result.shifts.mean(axis=0), standard_error(result.shifts)
    label = f"{len(result.fitted)} pairs of runs, $f_{{NL}} = \\pm{F_NL}$"
    axes.errorbar(result.k, means, errors, fmt="o", label=label)
    axes.set(xscale="log", yscale="log", xlabel="$k$ [$h$/Mpc]", ylabel=r"$\Delta b$")
    ticks = (0.01, 0.02, 0.04, 0.08)
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=8, help="pairs of runs with f_NL, 2 or more")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "bullfrog")
    parser.add_argument("--folder", type=Path, default=Path("output-halo-bias"))
    parser.add_argument("--store", type=Path, metavar="FILE", help="save the biases as JSON")
    options = parser.parse_args()
    if options.seeds < 2:
        parser.error("--seeds must be 2 or more")
    program = options.program.resolve()
    variations = (
        ("ic.f_nl", F_NL, -F_NL, options.seeds),
        ("cosmology.sigma8", SIGMA8 * np.exp(SIGMA8_STEP), SIGMA8 * np.exp(-SIGMA8_STEP), 2),
    )
    runs = {}
    for key, plus, minus, seeds in variations:
        for seed in range(1, seeds + 1):
            name = f"{key.partition('.')[2]}-{seed}"
            runs[name] = {
                sign: measure(
                    program, options.folder / (name + sign), f"{key}={value}", f"ic.seed={seed}"
                )
                for sign, value in (("+", plus), ("-", minus))
            }
    result = Result.of(runs)
    print(table(result))
    draw(result, options.folder / "halo_bias.png")
    if options.store:
        record.store(options.store, program, runs)


if __name__ == "__main__":
    main()
