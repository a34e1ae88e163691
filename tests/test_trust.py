"""What a run and `bullfrog tune` say of the mesh's error is the manual's error budget."""

import re

import numpy as np
import pytest
from harness import DATA, ROOT, bullfrog, run

SMALL = ("box.particles=8", "output.slice=false", "output.snapshot=false", "run.threads=1")
LIMITS = r"is good to 1% up to k = (\S+) h/Mpc, and to 5% up to (\S+)"


def budget(z, spacing, force):
    """The k for 1% and 5%, by column."""
    lines = (ROOT / "docs" / "error-budget.md").read_text().splitlines()
    rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines if "|" in line]
    (row,) = (row for row in rows if row[:3] == [str(z), str(spacing), force] and "/" in row[3])
    cells = dict(zip(rows[0], row, strict=True))
    return {
        name: [np.pi / spacing if k == "k_Ny" else float(k) for k in cells[name].split(" / ")]
        for name in ("P", "P0", "P2", "P4")
    }


def limits_in(text):
    return np.array(re.findall(LIMITS, text), dtype=float)


@pytest.mark.parametrize(("spacing", "force"), [(4, "default"), (2.6, "sharpened"), (8, "default")])
def test_log_and_headers_have_the_tables_limits(tmp_path, spacing, force):
    settings = (f"box.size={16 * spacing}", "box.particles=16", "output.redshifts=1,0")
    settings += (f"force.sharpen={force == 'sharpened'}", "output.multipoles=true")
    said = run(tmp_path, *SMALL, *settings).stderr
    assert "may add to the error" not in said
    for number, z in enumerate((1, 0)):
        expected = np.array(list(budget(z, spacing, force).values()))
        files = [
            (tmp_path / f"{name}_00{number}.txt").read_text() for name in ("power", "multipoles")
        ]
        assert limits_in("".join(files)) == pytest.approx(expected, abs=0.011)
        assert limits_in(said)[4 * number : 4 * number + 4] == pytest.approx(expected, abs=0.011)


def test_between_the_tables_rows_the_limits_lie_between_theirs(tmp_path):
    settings = ("box.particles=16", f"box.size={16 * 3.2}", "ic.redshift=auto")
    found = 3.2 * limits_in(run(tmp_path, *SMALL, *settings).stderr)[0]
    ends = [spacing * np.array(budget(0, spacing, "default")["P"]) for spacing in (2.6, 4)]
    assert np.all(found > np.min(ends, axis=0) - 0.03) and np.all(
        found < np.max(ends, axis=0) + 0.03
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("box.size=200", "not measured for so wide a particle spacing"),
        ("box.size=8", "not measured for so fine a particle spacing"),
        ("output.redshifts=3", "not measured for so high a redshift"),
        ("force.assignment=tsc", "not measured for this force"),
        ("force.mesh=24", "not measured for this force"),
        ("ic.k_cutoff=0.3", "not measured for an ic.k_cutoff"),
        ("cosmology.sigma8=0.4", "not measured for so unusual a linear amplitude"),
        ("power.subtract_shot_noise=true", "not measured for this estimator"),
        ("power.deconvolve=false", "not measured for this estimator"),
        ("time.integrator=lpt", "not measured for"),
        ("time.integrator=fastpm", "may add to the error"),
        ("time.steps=5", "may add to the error"),
        ("ic.redshift=9", "may add to the error"),
        ("ic.redshift=24 ic.lpt_order=1", "may add to the error"),
    ],
)
def test_a_run_unlike_the_measured_ones_says_so(tmp_path, setting, words):
    said = run(tmp_path, *SMALL, "box.size=40", *setting.split()).stderr
    assert words in said and words in (tmp_path / "power_000.txt").read_text()
    assert bool(re.search(LIMITS, said)) == ("not measured" not in words)


@pytest.mark.unsanitized
def test_tune_gives_the_meshs_error_and_the_particles_that_meet_the_tolerance():
    def tune(side, k_max, tolerance, *settings):
        keys = ("box.size=400", f"box.particles={side}", "run.backend=cpu", *settings)
        goal = (f"--k-max={k_max}", f"--tolerance={tolerance}", "--particles=16")
        return bullfrog("tune", DATA / "small.ini", *keys, *goal).stdout

    def error_in(said):
        return float(re.findall(r"add an error of up to ([\d.]+)%", said)[0])

    k_max = budget(0, 4, "default")["P"][1]
    said = tune(100, k_max, "2.5%")
    assert error_in(said) == pytest.approx(5, abs=0.2)
    plain, sharpened = map(int, re.findall(r"box.particles = (\d+) would meet", said))
    assert sharpened == 100 < plain
    enough = tune(plain, k_max, "2.5%")
    assert 2 < error_in(enough) <= 2.5 and "would meet" not in enough
    assert "No particle spacing" in tune(100, 0.7, "1%")
    assert "has not been measured for this force" in tune(100, 0.5, "5%", "force.gradient=fd2")
