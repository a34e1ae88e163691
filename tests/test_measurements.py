"""What holds for all of a run's measurements: they only watch, and always see the same."""

import h5py
import numpy as np
from harness import read_snapshot, run
from numpy.testing import assert_array_equal

RUN = (
    "box.size=16",
    "time.steps=4",
    "force.suppress_until=off",
    "output.redshifts=1,0",
    "output.precision=double",
    "output.slice=false",
)
ALL = (
    "output.multipoles=true",
    "output.bispectrum=true",
    "output.halos=true",
    "bispectrum.triangles=all",
    "bispectrum.bin_width=1.5",
    "bispectrum.redshift_space=true",
    "halos.min_particles=5",
)


def results(folder):
    """Every number that the measurements wrote."""
    found = {path.name: np.loadtxt(path) for path in folder.glob("*_00?.txt")}
    for path in folder.glob("halos_00?.hdf5"):
        with h5py.File(path) as file:
            found |= {(path.name, name): values[:] for name, values in file["Group"].items()}
            found[path.name] = file["IDs/ID"][:]
    assert len(found) == 2 * (4 + 10)
    assert len(found["halos_001.hdf5"]) > 100
    return found


def test_no_effect_on_trajectories_and_none_of_threads_or_resuming(tmp_path, backend):
    run(tmp_path / "none", *RUN, "output.power=false", backend=backend)
    run(tmp_path / "all", *RUN, *ALL, "run.threads=1", backend=backend)
    without, watched = read_snapshot(tmp_path / "none", 1), read_snapshot(tmp_path / "all", 1)
    assert_array_equal(watched.positions, without.positions)
    assert_array_equal(watched.velocities, without.velocities)

    for threads, status in (2, 75), (3, 75), (4, 75), (5, 0):  # a step each
        keys = (f"run.threads={threads}", "run.time_limit=0.001", "--resume")
        run(tmp_path / "resumed", *RUN, *ALL, *keys, backend=backend, status=status)
    np.testing.assert_equal(results(tmp_path / "resumed"), results(tmp_path / "all"))


def test_measurements_fit_in_the_forces_memory(tmp_path):
    def meshes(*keys):
        plan = run(tmp_path, "box.particles=128", *keys, "--dry-run").stdout
        return next(line for line in plan.splitlines() if line.startswith("meshes"))

    assert meshes(*ALL) == meshes("output.power=false", "output.slice=false")
