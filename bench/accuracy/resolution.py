"""The error of the mesh and the particle spacing, against EuclidEmulator2.

The emulator gives the ratio of non-linear to linear power. Ours is the mean of two paired-and-fixed
runs on a CAMB spectrum, divided by the linear power of the same modes.
"""

import contextlib
import io
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
from lab import FOLDER, Lab, Setup, write_atomically
from models import Model, bullfrog, in_box
from plots import legend_across, logarithmic_x, panels, save
from program import ROOT, Array, SuiteError
from report import Finding, write_csv

STEPS = 20
# Particle spacing in Mpc/h, and force mesh nodes per particle.
RESOLUTIONS = ((7.8, 2), (5.2, 1), (5.2, 2), (5.2, 3), (3.9, 2), (2.6, 1), (2.6, 2))
SHARPENED = ((7.8, 2), (5.2, 1), (5.2, 2), (3.9, 2), (2.6, 2))
COSMOLOGY = ("omega_m", "omega_b", "h", "n_s", "w0", "wa")
TRIAL_AMPLITUDE = 2.1e-9
# Bins are merged until they are this wide in ln k and hold this many modes.
BAND_WIDTH, BAND_MODES = 0.12, 1000
FITTED_ERROR = 0.2
TOLERANCES = (0.01, 0.05)


def sigma8_of(setup: Setup) -> float:
    return float(setup.keys["cosmology.sigma8"].replace("auto", "0.815"))


def write_linear_table(path: Path, cosmology: dict[str, float]) -> float:
    """Returns the table's sigma8."""
    flags = [f"--{key.replace('_', '-')}={value}" for key, value in cosmology.items()]
    command = [sys.executable, str(ROOT / "tools" / "camb_table.py"), str(path), "--overwrite"]
    done = subprocess.run(
        [*command, f"--a-s={TRIAL_AMPLITUDE}", *flags], capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        raise SuiteError(done.stderr.strip())
    return float(re.findall(r"sigma8 = ([\d.]+)", path.read_text())[0])


def emulate(lab: Lab) -> Array:
    """Rows k and boost. Also leaves the linear table for the runs."""
    stored, setup = lab.folder / "runs" / "boost.txt", lab.setup
    if stored.exists():
        return np.loadtxt(stored).T
    if float(setup.keys["cosmology.omega_k"]) != 0:
        raise SuiteError("the emulator is for flat cosmologies: give cosmology.omega_k=0")
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import euclidemu2  # type: ignore[import-not-found,import-untyped,unused-ignore]
    except ImportError:
        raise SuiteError("this needs the emulator: pip install camb euclidemu2") from None
    cosmology = {key: float(setup.keys[f"cosmology.{key}"]) for key in COSMOLOGY}
    trial_sigma8 = write_linear_table(lab.folder / "runs" / "camb.txt", cosmology)
    parameters = dict(zip(("Omm", "Omb", "h", "ns", "w", "wa"), cosmology.values(), strict=True))
    parameters |= {"As": TRIAL_AMPLITUDE * (sigma8_of(setup) / trial_sigma8) ** 2, "mnu": 0.0}
    try:
        k, boosts = euclidemu2.PyEuclidEmulator().get_boost(parameters, [setup.redshift])
    except (ValueError, AssertionError) as error:
        raise SuiteError(f"EuclidEmulator2 does not cover this config: {error}") from None
    write_atomically(
        stored, "".join(f"{a:.8g} {b:.8g}\n" for a, b in zip(k, boosts[0], strict=True))
    )
    return np.loadtxt(stored).T


def pair(setup: Setup, spacing: float, nodes: int) -> list[Model]:
    table_keys = ("redshift", "kind", "k_unit", "column")
    model = in_box(bullfrog(STEPS), spacing * setup.particles).given(
        f"force.mesh={nodes * setup.particles}",
        f"ic.spectrum={FOLDER}/runs/camb.txt",
        *(f"ic.spectrum_{key}=auto" for key in table_keys),
        f"cosmology.sigma8={sigma8_of(setup)}",
        "ic.k_cutoff=none",
        "ic.fixed=true",
    )
    label = f"{spacing:g} Mpc/h, mesh {nodes}N"
    return [model.given(f"ic.paired={paired}").named(label) for paired in ("false", "true")]


def band_errors(lab: Lab, models: list[Model], boost: Array) -> Array:
    """Rows k and P / P_emulator - 1."""
    tables = [lab.power(model) for model in models]
    k, modes, linear = (tables[0][name] for name in ("k", "modes", "P_linear"))
    errors = np.mean([table["P"] for table in tables], axis=0) / linear / np.interp(k, *boost) - 1
    bands, first = [], 0
    # The last bin reaches past the Nyquist planes, where the linear field has no modes.
    for end in range(1, len(k)):
        weights = modes[first:end]
        if np.log(k[end] / k[first]) >= BAND_WIDTH and weights.sum() >= BAND_MODES:
            bands.append([np.average(each[first:end], weights=weights) for each in (k, errors)])
            first = end
    if not bands:
        raise SuiteError("the box has too few modes; raise box.particles")
    return np.array(bands).T


def fit_trend(k: Array, errors: Array) -> tuple[Array, Array]:
    """a k² + b k³ where the error is still small: one box scatters about it by 1 to 2%."""
    count = max(2, int(np.sum(np.maximum.accumulate(abs(errors)) < FITTED_ERROR)))
    powers = np.array([2, 3])
    factors = np.linalg.lstsq(k[:count, None] ** powers, errors[:count], rcond=None)[0]
    fine = np.geomspace(k[0] / 4, k[:count][-1], 300)
    return fine, fine[:, None] ** powers @ factors


def reach(k: Array, trend: Array, tolerance: float) -> str:
    """The wavenumber at which the trend first passes the tolerance."""
    beyond = k[abs(trend) > tolerance]
    if len(beyond) == 0:
        return f"over {k[-1]:.2f}"
    return f"{'under ' if beyond[0] == k[0] else ''}{beyond[0]:.2f}"


def resolution(lab: Lab) -> list[Finding]:
    """The resolution error: mesh and particle spacing, against EuclidEmulator2"""
    boost = emulate(lab)
    pairs = {(*each, False): pair(lab.setup, *each) for each in RESOLUTIONS}
    for spacing, nodes in SHARPENED:
        pairs[spacing, nodes, True] = [
            model.given("force.sharpen=true").named(f"{model.label}, sharpened")
            for model in pair(lab.setup, spacing, nodes)
        ]
    lab.run([model for models in pairs.values() for model in models])
    figure, axes = panels(1, 2, size=(4.0, 3.6), sharex=True, sharey=True)
    spacings = list(dict.fromkeys(spacing for spacing, _ in RESOLUTIONS))
    findings, rows = [], []
    for (spacing, nodes, is_sharpened), models in pairs.items():
        k, errors = band_errors(lab, models, boost)
        fine, trend = fit_trend(k, errors)
        colour, each = f"C{spacings.index(spacing)}", axes[0, int(is_sharpened)]
        dash, marker = ((":", "x"), ("-", "o"), ("--", "^"))[nodes - 1]
        each.plot(spacing * fine, 100 * trend, colour + dash, label=models[0].label)
        each.plot(spacing * k, 100 * errors, colour + marker, markersize=2.5)
        rows += [(spacing, nodes, *point, is_sharpened) for point in zip(k, errors, strict=True)]
        limits = " and ".join(reach(fine, trend, tolerance) for tolerance in TOLERANCES)
        findings.append(Finding(f"{models[0].label}: highest k within 1% and 5%", limits))
    for each, title in zip(axes[0], ("default", "sharpened"), strict=True):
        logarithmic_x(each, r"$k$ × particle spacing")
        each.set_title(title)
        each.axhspan(-5, 5, color="0.95", zorder=0)
        each.axhspan(-1, 1, color="0.86", zorder=0)
    axes[0, 0].set(ylim=(-20, 7), ylabel=r"$P\,/\,P_\mathrm{emulator} - 1$ [%]")
    legend_across(figure, 4)
    save(lab, "resolution", figure)
    write_csv(lab.folder / "resolution.csv", "spacing mesh_per_particle k error sharpened", rows)
    return findings
