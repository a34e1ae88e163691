"""`bullfrog tune`: its count holds in a box that it has not seen."""

import re

import numpy as np
import pytest
from harness import DATA, bullfrog, run, write_field

SMALL = DATA / "small.ini"
GOAL = ("--k-max", 0.3, "--tolerance", "2%")


def tune(*words, **options):
    return bullfrog("tune", SMALL, "run.backend=cpu", *words, **options)


def count_in(done):
    return int(re.match(r"time.steps = (\d+)\n", done.stdout)[1])


def spectra(folder, steps, *settings):
    """k and P, indexed [output, bin, column]."""
    run(
        folder,
        "--overwrite",
        "output.snapshot=0",
        "output.slice=0",
        *settings,
        f"time.steps={steps}",
    )
    return np.array([np.loadtxt(path)[:, :2] for path in sorted(folder.glob("power_*.txt"))])


def error(trial, converged, k_max):
    return abs(trial[..., 1] / converged[..., 1] - 1)[converged[..., 0] <= k_max].max()


@pytest.mark.unsanitized
def test_count_holds_in_a_box_twice_as_wide_with_another_seed(tmp_path):
    box = ("box.size=512", "box.particles=64", "force.mesh=64", "ic.redshift=24")
    setup = (*box, "time.integrator=fastpm", "output.redshifts=1,0")
    done = tune(*setup, "--k-max=0.2", "--tolerance=1%", "--particles=32", cwd=tmp_path)
    assert not list(tmp_path.iterdir())
    assert "time-stepping error only" in done.stdout
    assert re.search(r"needs [\d.]+ GB", done.stdout)
    count = count_in(done)
    converged = spectra(tmp_path, 48, *setup, "ic.seed=2", "time.integrator=bullfrog")
    too_few = int(np.ceil(count / 1.5)) - 1
    assert error(spectra(tmp_path, count, *setup, "ic.seed=2"), converged, 0.2) <= 0.01
    assert error(spectra(tmp_path, too_few, *setup, "ic.seed=2"), converged, 0.2) > 0.01


@pytest.mark.parametrize(
    ("setup", "tolerance"),
    [
        (("output.redshifts=3,0", "time.integrator=fastpm", "ic.redshift=49"), 0.044),
        (("output.redshifts=1,0",), 0.03),
    ],
    ids=["a deficit in the last bin", "an excess at the first output"],
)
def test_the_count_is_the_least_within_80_per_cent_of_the_tolerance(tmp_path, setup, tolerance):
    """So small a box is its own trial box, so the error can be measured here as tune does."""
    setup = (*setup, "force.suppress_until=off", "run.threads=1")
    count = count_in(tune(*setup, "--k-max=0.33", "--tolerance", tolerance))
    converged = spectra(tmp_path, 64, *setup, "time.integrator=bullfrog")
    fewer, enough = (
        error(spectra(tmp_path, n, *setup), converged, 0.33) for n in (count - 1, count)
    )
    assert enough <= 0.8 * tolerance < fewer


def test_a_zeldovich_flow_needs_one_step_to_each_output(tmp_path, backend):
    wave = 0.1 * np.cos(2 * np.pi * np.indices((8, 8, 8))[0] / 8)
    settings = (write_field(tmp_path / "wave.hdf5", wave), "box.particles=8", "ic.redshift=9")
    goal = ("--k-max=0.08", "--tolerance=0.05", "--quiet")
    done = tune(*settings, *goal, "output.redshifts=2,1,0", f"run.backend={backend}")
    assert count_in(done) == 3
    assert done.stderr == ""


def test_too_small_a_trial_box_is_warned_of():
    box = ("box.particles=64", "force.mesh=16", "ic.redshift=3", "output.redshifts=2")
    said = tune(*box, *GOAL, "--particles=16").stderr
    assert "holds few clusters" in said
    assert "too few modes below --k-max" in said


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("--tolerance", "0.01"), "give --k-max"),
        (("--k-max", "0.3"), "give --tolerance"),
        ((*GOAL, "--tolerance", "5"), "such as 0.01 or 1%"),
        ((*GOAL, "--k-max", "0,3"), "give --k-max"),
        ((*GOAL, "--k-max", "2"), "Nyquist wavenumber, 1.26"),
        ((*GOAL, "--k-max", "0.01"), "fundamental mode, 0.0785"),
        ((*GOAL, "--particles", "33"), "even number"),
        ((*GOAL, "time.integrator=lpt"), "takes no steps"),
        ((*GOAL, "time.integrator=cola"), "finite ic.redshift"),
    ],
)
def test_bad_requests_are_refused(words, message):
    assert message in tune(*words, status=2).stderr


def test_a_given_field_is_not_replaced_in_silence(tmp_path):
    field = write_field(tmp_path / "field.hdf5", np.random.default_rng(1).normal(size=(32,) * 3))
    done = tune(field, "box.particles=32", *GOAL, "--particles", 16, status=2)
    assert "--particles 32" in done.stderr
