"""ic.redshift = auto: perturbation theory in place of the first step from the Big Bang."""

import io

import numpy as np
import pytest
from harness import DATA, bullfrog, read_snapshot, run

AUTO = "ic.redshift=auto"
SMALL = ("box.particles=8", "box.size=60", "output.slice=false", "output.precision=double")
BEGIN, END, SUPPRESSED = 2, 3, 11  # columns of the step table


def steps(*settings):
    return np.loadtxt(io.StringIO(bullfrog("steps", DATA / "small.ini", *settings).stdout))


def test_the_other_steps_stay_where_they_were():
    whole, rest = (steps("output.redshifts=1,0", *start) for start in ((), (AUTO,)))
    assert np.array_equal(rest[:, 1:], whole[1:, 1:], equal_nan=True)
    assert whole[0, SUPPRESSED] and not rest[:, SUPPRESSED].any()


def test_it_is_the_lpt_start_at_that_time(tmp_path, backend):
    redshift = 1 / steps("time.steps=5")[0, END] - 1
    run(tmp_path / "auto", *SMALL, AUTO, "time.steps=5", backend=backend)
    run(tmp_path / "given", *SMALL, f"ic.redshift={redshift}", "time.steps=4")
    auto, given = (read_snapshot(tmp_path / name) for name in ("auto", "given"))
    assert auto.displacements == pytest.approx(given.displacements, abs=1e-8)
    assert "redshift = auto" in (tmp_path / "auto" / "config.ini").read_text().splitlines()


def test_an_output_at_the_first_steps_end_is_of_perturbation_theory(tmp_path):
    run(tmp_path / "auto", *SMALL, AUTO, "output.redshifts=20,0")
    run(tmp_path / "lpt", *SMALL, "time.integrator=lpt", "output.redshifts=20")
    auto, lpt = (read_snapshot(tmp_path / name) for name in ("auto", "lpt"))
    assert np.array_equal(auto.positions, lpt.positions)


def test_cola_takes_it():
    assert steps(AUTO, "time.integrator=cola")[0, BEGIN] == pytest.approx(0.1)


def test_steps_in_log_a_are_refused():
    done = bullfrog("steps", DATA / "small.ini", AUTO, "time.integrator=leapfrog", status=2)
    assert "ic.redshift = auto" in done.stderr and "give a finite ic.redshift" in done.stderr


@pytest.mark.parametrize("count", [1, 2])
def test_too_few_steps_are_warned_of(tmp_path, count):
    said = run(tmp_path, AUTO, "box.size=40", f"time.steps={count}", "output.slice=false").stderr
    assert "after shell-crossing" in said and "raise time.steps" in said
