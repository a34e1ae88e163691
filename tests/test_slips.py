"""Ordinary slips in a config: each gives the right universe, or says what is wrong with it."""

import io
import shutil
import struct
import zlib

import numpy as np
import pytest
from harness import DATA, ROOT, bullfrog, environment, read_snapshot, run

SMALL = DATA / "small.ini"
CAMB_TABLE = ROOT / "configs" / "camb_matterpower_z0.dat"
EARLY_OUTPUTS = "output.redshifts=20,15,12,10,9,8,7,6,5,0"
LATE_OUTPUTS = "output.redshifts=" + ",".join(str(tenths / 10) for tenths in range(11))
ONLY_POWER = ("output.snapshot=false", "output.slice=false", "ic.fixed=true", "run.threads=1")


def plan(*settings, **options):
    """The step table's columns by name, and the warnings."""
    done = bullfrog("steps", SMALL, *settings, **options)
    names = [line for line in done.stdout.splitlines() if line.startswith("#")][-1].split()[1:]
    return dict(
        zip(names, np.loadtxt(io.StringIO(done.stdout), ndmin=2).T, strict=True)
    ), done.stderr


def last_power(folder, *settings, **options):
    run(folder, "--overwrite", *ONLY_POWER, *settings, **options)
    return np.loadtxt(max(folder.glob("power_*.txt")))[:, 1]


@pytest.mark.parametrize("outputs", [EARLY_OUTPUTS, LATE_OUTPUTS])
def test_outputs_do_not_starve_the_steps(tmp_path, outputs):
    assert "longer; taking" in plan(outputs)[1]
    converged = last_power(tmp_path, "box.size=64", "time.steps=40")
    np.testing.assert_allclose(last_power(tmp_path, "box.size=64", outputs), converged, rtol=0.05)


def test_no_outputs_make_a_step_over_half_as_long_again():
    random = np.random.default_rng(4)
    lengths = {
        "D": lambda table: table["D_end"] - table["D_begin"],
        "a": lambda table: table["a_end"] - table["a_begin"],
        "log_a": lambda table: np.log(table["a_end"] / table["a_begin"]),
    }
    for spacing in [*lengths] * 8:
        steps, redshifts = random.integers(1, 20), random.exponential(3, random.integers(1, 14))
        keys = ("ic.redshift=99", f"time.steps={steps}", f"time.spacing={spacing}")
        table, said = plan(*keys, "output.redshifts=" + ",".join(map(str, redshifts)))
        length = lengths[spacing](table)
        assert length.max() <= 1.5 * length.sum() / steps * (1 + 1e-6)
        assert ("taking" in said) == (len(length) > steps)


def test_other_runs_keep_their_steps():
    table, said = plan("output.redshifts=3,2,1,0.5,0")
    assert len(table["step"]) == 10 and said == ""
    table, said = plan(EARLY_OUTPUTS, "time.boundaries=30")
    assert table["z_end"][-2:] == pytest.approx([5, 0]) and said == ""


def test_an_old_checkpoint_resumes_on_its_own_steps_through_later_checkpoints(tmp_path):
    old, config = DATA / "format_1" / "many_outputs", DATA / "format_1" / "many_outputs" / "run.ini"
    run(tmp_path / "same", "time.boundaries=20,10", config=config)
    shutil.copytree(old, tmp_path / "old")
    stopped = run(tmp_path / "old", "--resume", "run.time_limit=1e-9", config=config, status=75)
    assert "after step 2 of 3" in stopped.stderr and "start again on 5" in stopped.stderr
    assert "step 3/3" in run(tmp_path / "old", "--resume", config=config).stderr
    resumed, same = (read_snapshot(tmp_path / name, 2) for name in ("old", "same"))
    np.testing.assert_allclose(resumed.velocities, same.velocities, atol=1e-3)
    assert "step 5/5" in run(tmp_path / "old", "--overwrite", config=config).stderr


def stop_as_if_begun_in_format_1(folder, *settings):
    run(folder, *settings, "run.time_limit=1e-9", status=75)
    stored, rule = bytearray((folder / "checkpoint.bin").read_bytes()), struct.pack("<q", 1)
    at = 64 + 4 + struct.unpack_from("<q", stored, 56)[0] + 4
    stored[at : at + 12] = rule + struct.pack("<I", zlib.crc32(rule))
    (folder / "checkpoint.bin").write_bytes(stored)


@pytest.mark.parametrize(
    ("name", "growth", "mesh", "warning"),
    [
        ("pk.txt", 1, 16, None),
        ("pk_z=0.500.txt", 0.77, 16, "may have taken another redshift or unit"),
        ("pk.txt", 1, 32, "suppressed force was wrong"),
    ],
)
def test_an_old_run_is_told_if_it_began_wrongly(tmp_path, name, growth, mesh, warning):
    np.savetxt(tmp_path / name, np.loadtxt(CAMB_TABLE) * [1, growth**2])
    keys = (f"ic.spectrum={tmp_path / name}", "box.particles=8", f"force.mesh={mesh}")
    stop_as_if_begun_in_format_1(tmp_path / "old", *keys)
    said = run(tmp_path / "old", *keys, "--resume").stderr
    assert warning in said if warning else "warning" not in said


def test_a_run_that_began_without_its_snapshots_dark_energy_is_told_so(tmp_path):
    tiny = ("box.particles=8", "time.steps=2")
    run(tmp_path / "ics", *tiny, "cosmology.w0=-0.7", "ic.redshift=9", "output.redshifts=9")
    keys = (*tiny, f"ic.snapshot={tmp_path / 'ics' / 'snapshot_000.hdf5'}")
    stop_as_if_begun_in_format_1(tmp_path / "old", *keys, "cosmology.w0=-1")
    said = run(tmp_path / "old", *keys, "--resume", status=2).stderr
    assert "ic.snapshot has cosmology.w0 = -0.7" in said and "give cosmology.w0=-1 to" in said
    assert "resuming" in run(tmp_path / "old", *keys, "--resume", "cosmology.w0=-1").stderr


@pytest.mark.unsanitized
@pytest.mark.parametrize("mesh", [18, 32, 34, 40, 48, 56, 62, 64, 66, 80, 96])
def test_the_suppressed_force_gives_second_order_growth_on_any_mesh(tmp_path, mesh):
    theory = last_power(tmp_path, "box.size=1000", "time.integrator=lpt")
    one_step = last_power(tmp_path, "box.size=1000", "time.steps=1", f"force.mesh={mesh}")
    np.testing.assert_allclose(one_step[:6], theory[:6], rtol=0.01)


def test_a_fine_mesh_is_right_on_both_back_ends(tmp_path, backend):
    box = ("box.size=500", "box.particles=8")
    theory = last_power(tmp_path, *box, "time.integrator=lpt")
    fine = last_power(tmp_path, *box, "time.steps=1", "force.mesh=32", backend=backend)
    np.testing.assert_allclose(fine[:3], theory[:3], rtol=0.01)


@pytest.mark.unsanitized
def test_a_mesh_that_beats_against_the_lattice_is_refused_or_warned_of(tmp_path):
    """Whatever passes in silence has no spike over linear theory, which holds in this box."""
    theory, verdicts = last_power(tmp_path, "box.size=1000", "time.integrator=lpt"), {}
    for mesh in (8, 12, 14, 16, 18, 20, 22, 24, 26, 30, 32, 34, 36, 44, 48, 50, 64):
        keys = ("box.size=1000", f"force.mesh={mesh}")
        done = run(tmp_path / "dry", "--dry-run", *keys, status=(0, 2))
        verdicts[mesh] = "refused" if done.returncode else "beats" in done.stderr
        if not done.returncode:
            excess = (last_power(tmp_path, *keys) / theory - 1)[:7].max()
            assert excess < (0.3 if verdicts[mesh] else 0.02), mesh
    assert [verdicts[mesh] for mesh in (8, 16, 30, 32, 48, 64)] == [False] * 6
    assert (verdicts[20], verdicts[24]) == ("refused", True)
    assert "false spike" in run(tmp_path / "no", "box.size=1000", "force.mesh=20", status=2).stderr


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("cosmology.omega_b=0.0224 cosmology.h=0.68", "Omega_b, which would then be 0.04844"),
        ("cosmology.omega_m=0.143", "looks like Omega_m h^2"),
        ("cosmology.omega_m=0.12", "Omega_c h^2"),
        ("cosmology.omega_k=0.7", "looks like Omega_Lambda"),
        ("cosmology.sigma8=2.1e-9", "looks like A_s"),
        ("cosmology.sigma8=2.1", "looks like 1e9 A_s"),
        ("cosmology.sigma8=3.044", "looks like ln(1e10 A_s)"),
        ("cosmology.sigma8=0.0208 ic.redshift=49", "amplitude at z = 0"),
        ("cosmology.n_s=-0.035", "n_s - 1"),
        ("ic.redshift=0.02 box.size=64", "shell-crossing; if that is a scale factor"),
        ("ic.redshift=0.1 box.size=2000", "give ic.redshift = 9"),
        ("ic.redshift=1.5 box.size=16", "is after shell-crossing"),
        ("output.redshifts=0.25,0.5,1", "as scale factors do"),
        ("time.boundaries=0.1,0.4,0.7,1", "as scale factors do"),
        ("box.size=1", "Gpc/h"),
        ("box.size=500000", "kpc/h"),
        ("force.resample=2 force.deconvolve=1 force.mesh=64", "set force.resample = 4"),
        ("force.resample=2 force.mesh=48", "set force.resample = 3 and force.mesh = 48"),
    ],
)
def test_a_value_that_is_plausibly_another_quantity_is_named(settings, words):
    assert words in plan(*settings.split())[1]


@pytest.mark.parametrize(
    "settings",
    [
        "cosmology.omega_m=0.3175 cosmology.omega_b=0.049 cosmology.h=0.67 cosmology.sigma8=0.834",
        "cosmology.omega_m=0.2 cosmology.omega_b=0.03 cosmology.h=0.5 cosmology.sigma8=0.6",
        "cosmology.omega_m=0.5 cosmology.omega_b=0.07 cosmology.n_s=1.2 cosmology.sigma8=1",
        "cosmology.omega_k=0.1 cosmology.w0=-0.7",
        "ic.redshift=9 box.size=32",
        "ic.redshift=3",
        "output.redshifts=0,0.5,1",
        "output.redshifts=1,0.75,0.5",
        "output.redshifts=0.5,1",
        "box.size=2 output.redshifts=9",
        "output.redshifts=0.3,0.5,1",
        "force.mesh=16",
        "force.mesh=48 force.resample=3",
        "force.resample=3",
    ],
)
def test_a_right_config_gets_no_warning(settings):
    assert plan(*settings.split())[1] == ""


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ("Omega_Lambda OmegaLambda Omega_L omega_de Ode0", "has no key"),
        ("Omega_c omega_cdm omch2", "omega_m, which includes the baryons and has no factor of h^2"),
        ("Om0 Omega0 OmegaM omgea_m", "did you mean cosmology.omega_m?"),
        ("Ob0 OmegaBaryon", "did you mean cosmology.omega_b?"),
        ("ombh2", "omega_b, which has no factor of h^2"),
        ("As logA", "cosmology.A_s"),
        ("mnu m_ncdm omnuh2", "cosmology.m_nu, the sum"),
        ("Neff N_ur", "cosmology.n_eff"),
        ("Tcmb Tcmb0", "did you mean cosmology.t_cmb?"),
        ("omega_r", "cosmology.radiation = true"),
        ("omk", "did you mean cosmology.omega_k?"),
        ("w w_0", "did you mean cosmology.w0?"),
        ("fnl f_NL", "did you mean ic.f_nl?"),
        ("H0", "units of 100 km/s/Mpc"),
        ("z_init z_start", "did you mean ic.redshift?"),
        ("TimeBegin", "1/a - 1"),
        ("sigma_8 simga8", "did you mean cosmology.sigma8?"),
        ("ns", "did you mean cosmology.n_s?"),
        ("omega_x sigma12 tau n_t w1 softening", "; `bullfrog config`"),
    ],
)
def test_the_advice_for_an_unknown_key_is_right(keys, advice):
    for key in keys.split():
        assert advice in bullfrog("steps", SMALL, f"cosmology.{key}=1", status=2).stderr, key


@pytest.mark.parametrize("written", ["~/runs/a", "$HOME/runs/a", "${HOME}/$KIND/a"])
def test_a_directory_is_expanded_as_a_shell_would(tmp_path, written):
    (tmp_path / "work").mkdir()
    env = environment(HOME=str(tmp_path), KIND="runs")
    run(written, "box.particles=4", "time.steps=1", env=env, cwd=tmp_path / "work")
    assert (tmp_path / "runs" / "a" / "finished.txt").exists()
    assert not list((tmp_path / "work").iterdir())


def test_an_unset_variable_is_refused_unless_a_file_has_that_name(tmp_path):
    tiny = ("box.particles=4", "time.steps=1")
    assert "not set" in run("$NO_SUCH/a", *tiny, cwd=tmp_path, status=2).stderr
    assert "home directory" in run("~no_such_user/a", *tiny, cwd=tmp_path, status=2).stderr
    for written in ("$(pwd)/a", "${NO_SUCH:-b}/a"):
        assert "needs a shell" in run(written, *tiny, cwd=tmp_path, status=2).stderr
    for written in ("$NO_SUCH/a", "~/a"):
        (tmp_path / written).mkdir(parents=True)
        run(written, *tiny, cwd=tmp_path, env=environment(HOME=str(tmp_path / "home")))
        assert (tmp_path / written / "finished.txt").exists()
