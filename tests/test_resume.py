"""A run that is stopped, killed or cannot write goes on to the very files of an unbroken one."""

import resource
import shutil
import signal
import struct
import subprocess
import time
import zlib

import h5py
import numpy as np
import pytest
from harness import DATA, PROGRAM, environment, nearest_image, read_snapshot, run, write_field

BASE = ("box.particles=8", "box.size=40", "output.redshifts=3,1,0.5,0", "output.precision=double")
BASE += ("output.slice=false", "run.threads=1")
STEPS = "time.steps=6"
INTEGRATORS = {
    "bullfrog": (STEPS,),
    "bullfrog-kdk": (STEPS, "ic.redshift=19"),
    "powerfrog": (STEPS,),
    "fastpm": (STEPS,),
    "cola": (STEPS, "ic.redshift=19"),
    "leapfrog": (STEPS, "ic.redshift=19"),
    "lpt": ("ic.lpt_order=3",),
}
USUAL = (*BASE, STEPS)
ONE_STEP = "run.time_limit=0.000001"
EVERY_STEP = "run.checkpoint_interval=0.000001"


def settings_of(integrator):
    return (*BASE, f"time.integrator={integrator}", *INTEGRATORS[integrator])


def start(folder, *settings, backend="cpu", **options):
    keys = [f"output.directory={folder}", f"run.backend={backend}", *settings]
    command = [PROGRAM, "run", DATA / "small.ini", *keys]
    return subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, env=environment(), **options
    )


def await_line(process, beginning):
    return any(line.startswith(beginning) for line in process.stderr)


def numbers(path):
    """What an output holds, without its record of the folder and the [run] keys."""
    if path.suffix == ".txt":
        return [line for line in path.read_text().splitlines() if not line.startswith("#")]
    with h5py.File(path) as file:
        return [dataset[:].tobytes() for dataset in file["PartType1"].values()]


def results(folder):
    return {path.name: numbers(path) for path in folder.glob("[!.]*_[0-9][0-9][0-9].*")}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def take_steps(folder, count, *settings, **options):
    for _ in range(count):
        run(folder, *settings, ONE_STEP, "--resume", status=75, **options)


def require_finished_as(unbroken, folder):
    assert len(results(unbroken)) >= 2
    assert results(folder) == results(unbroken)
    assert contents(folder).keys() == contents(unbroken).keys()


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    run(folder, *USUAL)
    return folder


@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_stops_and_failed_writes_change_no_bit(tmp_path, integrator, backend):
    settings, folder = settings_of(integrator), tmp_path / "broken"
    run(tmp_path / "whole", *settings, backend=backend)
    take_steps(folder, 2, *settings, backend=backend)
    before = contents(folder)

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (12000, 12000))

    with start(
        folder, *settings, "--resume", backend=backend, preexec_fn=limit_file_size
    ) as process:
        assert ".hdf5: File too large" in process.communicate()[1]
    assert process.returncode == 1
    assert {**contents(folder), "config.ini": None} == {**before, "config.ini": None}

    assert "after step 2" in run(folder, *settings, "--resume", backend=backend).stderr
    require_finished_as(tmp_path / "whole", folder)


def test_a_checkpoint_that_cannot_be_written_leaves_the_one_before(tmp_path):
    settings = (*USUAL, "output.snapshot=false")
    take_steps(tmp_path, 1, *settings)
    before = (tmp_path / "checkpoint.bin").read_bytes()
    limit = (len(before) - 1,) * 2
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)}
    with start(tmp_path, *settings, "--resume", ONE_STEP, **options) as process:
        assert "checkpoint.bin: File too large" in process.communicate()[1]
    assert process.returncode == 1
    assert (tmp_path / "checkpoint.bin").read_bytes() == before
    assert not list(tmp_path.glob(".*"))


def kill_twenty_times(tmp_path, settings, backend):
    """Each kill comes a seeded time after a seeded step. A run that escapes is begun again."""
    whole, folder = tmp_path / "whole", tmp_path / "killed"
    run(whole, *settings, backend=backend)
    expected = results(whole)
    random = np.random.default_rng(zlib.crc32(" ".join(settings).encode()))
    kills = 0
    for _ in range(400):
        with start(folder, *settings, EVERY_STEP, "--resume", backend=backend) as process:
            for _ in range(random.integers(1, 3)):
                await_line(process, "step")
            time.sleep(random.uniform(0, 0.003))
            process.kill()
        assert process.returncode in (0, -signal.SIGKILL)
        assert results(folder).items() <= expected.items()
        if (folder / "finished.txt").exists():
            assert results(folder) == expected
            shutil.rmtree(folder)
        else:
            kills += 1
        if kills == 20:
            break
    assert kills == 20
    assert "damaged" not in run(folder, *settings, "--resume", backend=backend).stderr
    require_finished_as(whole, folder)


@pytest.mark.unsanitized
@pytest.mark.parametrize("integrator", INTEGRATORS)
def test_twenty_kills_change_no_bit(tmp_path, integrator):
    kill_twenty_times(tmp_path, settings_of(integrator), "cpu")


@pytest.mark.unsanitized
def test_twenty_kills_change_no_bit_on_either_back_end(tmp_path, backend):
    kill_twenty_times(tmp_path, (*USUAL, "box.particles=4", "box.size=20"), backend)


def test_a_run_goes_on_on_the_other_back_end(tmp_path, unbroken, backend):
    if backend == "cpu":
        take_steps(tmp_path, 1, *USUAL, "run.threads=2")
    else:
        for each in ("cpu", "cuda", "cuda"):
            take_steps(tmp_path, 1, *USUAL, backend=each)
    assert "resuming" in run(tmp_path, *USUAL, "--resume").stderr
    error = read_snapshot(tmp_path, 3).positions - read_snapshot(unbroken, 3).positions
    assert np.abs(nearest_image(error, 40)).max() <= (0 if backend == "cpu" else 1e-10)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1, signal.SIGINT])
def test_a_signal_stops_with_a_checkpoint_and_the_folder_is_locked_until_then(tmp_path, number):
    settings = (*BASE, "time.steps=4000", "box.particles=32")
    with start(tmp_path, *settings) as process:
        try:
            assert await_line(process, "step")
            process.send_signal(signal.SIGSTOP)
            for flag in ("--resume", "--overwrite"):
                assert "another run" in run(tmp_path, *settings, flag, status=2).stderr
        finally:
            process.send_signal(number)
            process.send_signal(signal.SIGCONT)
        assert "--resume" in process.communicate()[1]
    assert process.returncode == 75
    assert "resuming" in run(tmp_path, *settings, ONE_STEP, "--resume", status=75).stderr


def flip(place):
    def damage(data):
        data[place] ^= 4
        return data

    return damage


@pytest.mark.parametrize(
    "damage",
    [flip(8), flip(24), flip(200), flip(-5000), flip(-1), lambda data: data[:-1], lambda _: b""],
    ids=["version", "header", "config", "particles", "checksum", "short", "empty"],
)
def test_a_damaged_checkpoint_gives_way_to_the_one_before(tmp_path, unbroken, damage):
    take_steps(tmp_path, 2, *USUAL)
    latest = tmp_path / "checkpoint.bin"
    latest.write_bytes(damage(bytearray(latest.read_bytes())))
    message = run(tmp_path, *USUAL, "--resume").stderr
    assert "checkpoint.bin is damaged" in message and "after step 1" in message
    assert results(tmp_path) == results(unbroken)


def test_a_later_format_is_refused_and_kept(tmp_path):
    take_steps(tmp_path, 1, *USUAL)
    data = bytearray((tmp_path / "checkpoint.bin").read_bytes())
    struct.pack_into("<q", data, 8, 99)
    struct.pack_into("<I", data, 64, zlib.crc32(data[:64]))
    (tmp_path / "checkpoint.bin").write_bytes(data)
    assert "format 99" in run(tmp_path, *USUAL, "--resume", status=2).stderr
    assert (tmp_path / "checkpoint.bin").read_bytes() == data


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_of_an_earlier_format_still_resumes(tmp_path, version):
    config = DATA / f"format_{version}" / "run.ini"
    run(tmp_path / "fresh", config=config)
    (tmp_path / "old").mkdir()
    shutil.copy(config.with_name("checkpoint.bin"), tmp_path / "old")
    assert "after step 1" in run(tmp_path / "old", "--resume", config=config).stderr
    old, fresh = read_snapshot(tmp_path / "old"), read_snapshot(tmp_path / "fresh")
    np.testing.assert_allclose(old.velocities, fresh.velocities, atol=1e-3)


def test_a_changed_config_or_input_file_is_refused_by_key(tmp_path):
    folder, delta = tmp_path / "out", np.random.default_rng(1).normal(size=(8, 8, 8))
    settings = (*USUAL, write_field(tmp_path / "field.hdf5", delta))
    take_steps(folder, 1, *settings)
    before = contents(folder)
    assert "force.mesh" in run(folder, *settings, "force.mesh=8", "--resume", status=2).stderr
    write_field(tmp_path / "field.hdf5", -delta)
    assert "contents of ic.field" in run(folder, *settings, "--resume", status=2).stderr
    assert contents(folder) == before


def test_a_finished_run_is_left_alone_and_an_edited_record_is_not_that_run(tmp_path, unbroken):
    folder = shutil.copytree(unbroken, tmp_path / "copy")
    assert "finished already" in run(folder, *USUAL, "--resume").stderr
    assert contents(folder) == contents(unbroken)
    record = folder / "config.ini"
    record.write_text(record.read_text().replace("seed = 1", "seed = 2"))
    assert "ic.seed" in run(folder, "--resume", config=record, status=2).stderr


def test_given_particles_keep_their_ids_across_a_stop(tmp_path, unbroken):
    given = shutil.copy(unbroken / "snapshot_000.hdf5", tmp_path)
    with h5py.File(given, "r+") as file:
        ids = file["PartType1"].pop("ParticleIDs")[:].astype(np.uint64) * 3 + 2**40
        file["PartType1/ParticleIDs"] = ids
    settings = (*USUAL, f"ic.snapshot={given}", "output.redshifts=0")
    run(tmp_path / "whole", *settings)
    take_steps(tmp_path / "broken", 1, *settings)
    run(tmp_path / "broken", *settings, "--resume")
    require_finished_as(tmp_path / "whole", tmp_path / "broken")
    assert np.array_equal(np.sort(read_snapshot(tmp_path / "broken").ids), ids)
