"""cluster/ensemble.sbatch as one task of an array, with a stand-in for scontrol.

tests/installed/slurm.sh runs it under a real Slurm.
"""

import fcntl
import os
import signal
import subprocess

import pytest
from harness import DATA, PROGRAM, ROOT, environment

pytestmark = pytest.mark.unsanitized


def start(folder, task, *words, **variables):
    scontrol = folder / "scontrol"
    scontrol.write_text('#!/bin/sh\necho "$@" > requests\n')
    scontrol.chmod(0o755)
    env = environment(emulate=False, SLURM_ARRAY_JOB_ID="40", SLURM_ARRAY_TASK_ID=str(task))
    env |= {"PATH": f"{folder}:{PROGRAM.parent}:{env['PATH']}", **variables}
    command = [ROOT / "cluster" / "ensemble.sbatch", DATA / "small.ini", "runs", *words]
    return subprocess.Popen(command, cwd=folder, env=env, stderr=subprocess.PIPE, text=True)


def finish(task, status=0):
    messages = task.communicate()[1]
    assert task.returncode == status, messages
    return messages


def settings(folder):
    return [line.split("#")[0].strip() for line in (folder / "config.ini").read_text().split("\n")]


def test_the_seed_is_the_index_plus_the_offset_and_a_finished_run_is_left_alone(tmp_path):
    finish(start(tmp_path, 3, "--offset", "1000"))
    folder = tmp_path / "runs" / "seed_1003"
    assert "seed = 1003" in settings(folder)
    before = {path: path.stat().st_mtime_ns for path in folder.iterdir()}
    finish(start(tmp_path, 3, "--offset", "1000"))
    assert {path: path.stat().st_mtime_ns for path in folder.iterdir()} == before


@pytest.mark.parametrize(
    "table",
    [
        "# a design\ncosmology.omega_m ic.seed\n0.25 5\n\n0.35 6  # the second\n",
        "# cosmology.omega_m ic.seed\n0.25 5\n0.35 6",
        "\ufeffcosmology.omega_m,ic.seed\r\n0.25,5\r\n0.35,6\r\n",
    ],
)
def test_a_task_takes_its_row(tmp_path, table):
    (tmp_path / "table").write_bytes(table.encode())
    finish(start(tmp_path, 2, "--table", "table"))
    assert {"omega_m = 0.35", "seed = 6"} <= set(settings(tmp_path / "runs" / "row_0002"))


def test_a_table_may_give_neutrinos_and_a_key_with_a_capital(tmp_path):
    spectrum = ROOT / "configs" / "camb_matterpower_z0.dat"
    rows = f"# cosmology.m_nu cosmology.A_s ic.spectrum\n0.1 2e-9 {spectrum}\n"
    (tmp_path / "table").write_text(rows)
    finish(start(tmp_path, 1, "--table", "table", "time.integrator=lpt"))
    assert {"m_nu = 0.1", "radiation = true"} <= set(settings(tmp_path / "runs" / "row_0001"))


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ("ic.seed\n1\n", "no row 2"),
        ("ic.seed cosmology.h\n1\n2 0.7\n", "line 2 has 1 values for 2 keys"),
        ("ic.sed\n1\n2\n", "ic.seed"),
    ],
)
def test_a_bad_table_is_refused(tmp_path, table, complaint):
    (tmp_path / "table").write_text(table)
    assert complaint in finish(start(tmp_path, 2, "--table", "table"), status=2)


@pytest.mark.parametrize(("number", "requeued"), [(signal.SIGUSR1, True), (signal.SIGTERM, False)])
def test_the_warning_requeues_and_a_cancellation_does_not(tmp_path, number, requeued):
    task = start(tmp_path, 7, "time.steps=20000")
    assert any(line.lstrip().startswith("step") for line in task.stderr)
    task.send_signal(number)
    finish(task, status=75)
    requests = tmp_path / "requests"
    assert requests.exists() == requeued
    assert not requeued or requests.read_text() == "requeue 40_7\n"


def test_a_task_with_a_gpu_does_not_fall_back_to_the_cpu(tmp_path):
    task = start(tmp_path, 1, SLURM_JOB_GPUS="0", CUDA_VISIBLE_DEVICES="")
    assert "run.backend" in finish(task, status=2)


def test_two_tasks_do_not_share_a_folder(tmp_path):
    folder = tmp_path / "runs" / "seed_0001"
    folder.mkdir(parents=True)
    other = os.open(folder, os.O_RDONLY)
    fcntl.flock(other, fcntl.LOCK_EX)
    assert "another" in finish(start(tmp_path, 1), status=2)
    os.close(other)
