"""Massive neutrinos cluster as in CAMB: growth, velocities and total matter, by wavenumber.

At 0.4 eV and the waves' k, smooth neutrinos would be off by over 1% in the growth of power since
z = 3, and in the growth rate.
"""

import numpy as np
import pytest
from harness import DATA, lattice, read_snapshot, run, write_field
from scipy.interpolate import CubicSpline

HEAVY = 0.4
WAVE_BOX, WAVE_SIDE, WAVE_AMPLITUDE = 600, 16, 1e-4
WAVE_K = 2 * np.pi / WAVE_BOX
HUBBLE_AT_3 = 447.7  # km/s per Mpc/h, from CAMB, with 0.4 eV
QUIET = ("output.slice=false", "output.precision=double", "run.threads=1", "--overwrite")
SUPPRESSED = "force.suppress_until=0"  # leaves no error of the mesh on the largest scales


def camb_columns(mass):
    path = DATA / "tables" / f"camb_neutrinos_{mass}.csv"
    return np.genfromtxt(path, delimiter=",", names=True)


def camb(mass, k, column, over=None):
    columns = camb_columns(mass)
    values = columns[column] / (columns[over] if over else 1)
    return CubicSpline(np.log(columns["k"]), values)(np.log(k))


def table_settings(folder, mass, redshift=0):
    columns, path = camb_columns(mass), folder / "cb.txt"
    np.savetxt(path, np.transpose([columns["k"], columns[f"cb_z{redshift}"]]), header="cb")
    return f"cosmology.m_nu={mass}", f"ic.spectrum={path}", f"ic.spectrum_redshift={redshift}"


def read_table(path):
    names = [line for line in path.read_text().splitlines() if line.startswith("#")][-1]
    return dict(zip(names.split()[1:], np.loadtxt(path).T, strict=True))


def wave_amplitudes(folder, *settings, side=WAVE_SIDE, **options):
    """Of a plane wave's delta at z = 3 and today, relative to the given one, and its f at z = 3."""
    phase = WAVE_K * lattice(side, WAVE_BOX)[:, 1]
    field = write_field(folder / "wave.hdf5", WAVE_AMPLITUDE * np.cos(phase).reshape((side,) * 3))
    keys = (f"box.size={WAVE_BOX}", f"box.particles={side}", f"cosmology.m_nu={HEAVY}")
    run(folder / "out", *QUIET, field, *keys, "output.redshifts=3,0", *settings, **options)
    then, today = (read_snapshot(folder / "out", number) for number in (0, 1))
    early, late, speed = (
        -2 * WAVE_K * np.mean(vector[:, 1] * np.sin(phase)) / WAVE_AMPLITUDE
        for vector in (then.displacements, today.displacements, then.velocities)
    )
    return early, late, speed / early / (HUBBLE_AT_3 / 4)


@pytest.mark.unsanitized
@pytest.mark.parametrize(
    "settings",
    [
        "time.steps=10",
        "time.steps=2",
        "ic.redshift=auto",
        "ic.redshift=3",
        "time.integrator=fastpm ic.redshift=49",
        "time.integrator=powerfrog",
        "time.integrator=bullfrog-kdk",
        "time.integrator=cola ic.redshift=49",
        "time.integrator=leapfrog ic.redshift=4 time.steps=40",
        "time.integrator=lpt",
    ],
)
def test_a_wave_grows_as_in_camb(tmp_path, settings):
    early, late, rate = wave_amplitudes(tmp_path, SUPPRESSED, *settings.split())
    assert late == pytest.approx(1, rel=1e-3)
    assert early**2 == pytest.approx(camb(HEAVY, WAVE_K, "cb_z3", "cb_z0"), rel=1e-3)
    assert rate == pytest.approx(camb(HEAVY, WAVE_K, "f_z3"), rel=2e-3)


def test_a_field_at_high_redshift_is_grown_by_wavenumber(tmp_path):
    early, late, _ = wave_amplitudes(tmp_path, "ic.field_redshift=3", "time.integrator=lpt")
    assert early == pytest.approx(1, rel=1e-6)
    assert late**2 == pytest.approx(camb(HEAVY, WAVE_K, "cb_z0", "cb_z3"), rel=1e-3)
    today = read_table(tmp_path / "out" / "power_001.txt")
    assert today["P_linear_cb"][0] == pytest.approx(today["P_cb"][0], rel=1e-3)


@pytest.mark.parametrize("precision", ["double", "single"])
def test_the_plain_force_responds_on_each_back_end(tmp_path, backend, precision):
    """The mesh's own error is that of a run without mass."""
    keys = ("force.suppress_until=off", "ic.redshift=3", "time.steps=2", "output.power=false")
    keys += (f"force.precision={precision}", "force.mesh=8")
    (early, late, _), (_, massless, _) = (
        wave_amplitudes(tmp_path, *keys, *more, side=8, backend=backend)
        for more in ((), ("cosmology.m_nu=0", "cosmology.radiation=true"))
    )
    expected = camb(HEAVY, WAVE_K, "cb_z0", "cb_z3")
    assert (late / massless / early) ** 2 == pytest.approx(expected, rel=3e-3)


@pytest.mark.parametrize(("mass", "box"), [(0.06, 2000), (HEAVY, 2500), (HEAVY, 300)])
def test_cold_and_total_power_follow_camb(tmp_path, mass, box):
    keys = (f"box.size={box}", "ic.fixed=true", "cosmology.sigma8=0.001", "power.mesh=32")
    keys += ("output.redshifts=3,0", "output.multipoles=true", "output.snapshot=false", SUPPRESSED)
    run(tmp_path / "out", *QUIET, *table_settings(tmp_path, mass), *keys)
    then, today, multipoles = (
        {name: column[:2] for name, column in read_table(tmp_path / "out" / file).items()}
        for file in ("power_000.txt", "power_001.txt", "multipoles_000.txt")
    )
    k = today["k"]
    assert today["P_cb"] == pytest.approx(today["P_linear_cb"], rel=2e-3)
    assert (today["P"] == today["P_cb"]).all() and (today["P_linear"] == today["P_linear_cb"]).all()
    assert multipoles["f"] == pytest.approx(camb(mass, k, "f_z3"), rel=2e-3)
    for kind in ("P", "P_linear"):
        growth = then[f"{kind}_cb"] / today[f"{kind}_cb"]
        assert growth == pytest.approx(camb(mass, k, "cb_z3", "cb_z0"), rel=3e-3)
        for table, z in ((then, "z3"), (today, "z0")):
            total = table[f"{kind}_total"] / table[f"{kind}_cb"]
            assert total == pytest.approx(camb(mass, k, f"total_{z}", f"cb_{z}"), rel=3e-3)


@pytest.mark.unsanitized
@pytest.mark.parametrize("source", ["seed", "noise"])
def test_a_table_at_high_redshift_gives_the_power_today(tmp_path, source):
    np.save(tmp_path / "noise.npy", np.random.default_rng(1).normal(size=(16,) * 3))
    keys = ("box.size=2500", "ic.fixed=true", "time.integrator=lpt", "ic.lpt_order=1")
    keys += (f"ic.noise={tmp_path / 'noise.npy'}",) if source == "noise" else ()
    powers = []
    for redshift in (0, 3):
        run(tmp_path / "out", *QUIET, *table_settings(tmp_path, HEAVY, redshift), *keys)
        powers.append(read_table(tmp_path / "out" / "power_000.txt")["P_cb"][:7])
    assert powers[1] == pytest.approx(powers[0], rel=2e-3)


@pytest.mark.parametrize("mass", [1, 1.5])
def test_a_mass_above_1_ev_gets_a_warning(tmp_path, mass):
    done = run(tmp_path, "--dry-run", *table_settings(tmp_path, HEAVY), f"cosmology.m_nu={mass}")
    assert ("linear response is off" in done.stderr) == (mass > 1)


def test_tables_without_massive_neutrinos_have_no_new_columns(tmp_path):
    run(tmp_path, *QUIET, "cosmology.radiation=true", "time.integrator=lpt")
    assert list(read_table(tmp_path / "power_000.txt")) == ["k", "P", "modes", "P_linear"]
    assert "format version 1," in (tmp_path / "power_000.txt").read_text()


@pytest.mark.parametrize(
    "settings",
    ["time.steps=3", "time.integrator=cola time.steps=3 ic.redshift=19", "time.integrator=lpt"],
)
def test_a_resumed_run_on_more_threads_has_the_same_bits(tmp_path, settings):
    keys = (*QUIET[:-1], *table_settings(tmp_path, HEAVY), *settings.split())
    keys += ("box.particles=8", "output.redshifts=3,1,0")
    run(tmp_path / "whole", *keys)
    run(tmp_path / "broken", *keys, "run.time_limit=0.000001", status=75)
    run(tmp_path / "broken", *keys, "run.threads=2", "--resume")
    whole, broken = (read_snapshot(tmp_path / name, 2) for name in ("whole", "broken"))
    assert (whole.positions == broken.positions).all()
    assert (whole.velocities == broken.velocities).all()
