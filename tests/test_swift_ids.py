"""IDs in SWIFT's layout: never 0, and the same in all that a run gives."""

import shutil

import h5py
import numpy as np
import pytest
from harness import DATA, bullfrog, run
from numpy.testing import assert_allclose, assert_array_equal

SIDE = 8
OLD = DATA / "format_1_swift"
KEYS = (f"box.particles={SIDE}", "box.size=10", "time.steps=3", "force.suppress_until=off")
KEYS += ("output.power=false", "output.slice=false")
SWIFT = (*KEYS, "output.layout=swift")


def read_ids(path, dataset="PartType1/ParticleIDs"):
    with h5py.File(path) as file:
        return file[dataset][:]


def test_halos_and_light_cone_follow_the_snapshot_across_a_stop(tmp_path, backend):
    more = ("output.halos=true", "halos.min_particles=3", "output.lightcone=true")
    run(tmp_path / "gadget", *KEYS, *more, backend=backend)
    stepwise = (*SWIFT, *more, "run.time_limit=0.001", "--resume")
    for status in (75, 75, 0):
        done = run(tmp_path / "swift", *stepwise, backend=backend, status=status)
        assert "ID 0" not in done.stderr
    assert_array_equal(read_ids(tmp_path / "swift/snapshot_000.hdf5"), np.arange(SIDE**3) + 1)
    for name, *dataset in [("halos_000.hdf5", "IDs/ID"), ("lightcone_003.hdf5",)]:
        gadget, swift = (read_ids(tmp_path / each / name, *dataset) for each in ("gadget", "swift"))
        assert len(gadget) > 10
        assert_array_equal(swift, gadget + 1)


@pytest.mark.parametrize(
    ("first", "stride", "shift", "words"),
    [
        (0, 1, 1, "plus 1"),
        (0, 3, 1, "plus 1"),
        (1, 1, 0, None),
        (2**63 - SIDE**3, 1, 0, None),
        (2**63, 1, 0, "remap_ids"),
    ],
)
def test_imported_ids_change_only_if_one_is_zero(tmp_path, first, stride, shift, words):
    run(tmp_path / "ic", *KEYS, "time.integrator=lpt", "output.redshifts=30")
    start, ids = tmp_path / "ic/snapshot_000.hdf5", first + stride * np.arange(SIDE**3, dtype="u8")
    with h5py.File(start, "r+") as file:
        del file["PartType1/ParticleIDs"]
        file["PartType1/ParticleIDs"] = ids
    said = run(tmp_path / "out", *SWIFT, f"ic.snapshot={start}").stderr
    assert_array_equal(read_ids(tmp_path / "out/snapshot_000.hdf5"), ids + shift)
    assert words in said if words else "SWIFT" not in said


def test_a_run_begun_in_format_1_keeps_its_ids(tmp_path):
    shutil.copytree(OLD, tmp_path / "out")
    assert "IDs from 0" in run(tmp_path / "out", "--resume", config=OLD / "run.ini").stderr
    for name in ("snapshot_000.hdf5", "snapshot_001.hdf5"):
        assert_array_equal(read_ids(tmp_path / "out" / name), np.arange(4**3))


def test_formats_1_and_2_give_one_spectrum_and_one_run(tmp_path):
    run(tmp_path / "new", config=OLD / "run.ini")
    spectra, velocities = [], []
    for name, folder in [("one", OLD), ("two", tmp_path / "new")]:
        start = folder / "snapshot_000.hdf5"
        spectra.append(np.loadtxt(bullfrog("power", start).stdout.splitlines()))
        run(tmp_path / name, *KEYS, "box.particles=4", "box.size=80", f"ic.snapshot={start}")
        with h5py.File(tmp_path / name / "snapshot_000.hdf5") as file:
            velocities.append(file["PartType1/Velocities"][:])
    assert_allclose(*spectra, rtol=1e-5)
    assert_allclose(*velocities, atol=1e-3)
