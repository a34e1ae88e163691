"""Friends-of-friends halos against SciPy's k-d tree, and the files that hold them."""

import h5py
import numpy as np
import pytest
from estimators import CRITICAL_DENSITY, OMEGA_M, find_groups, read_table
from harness import OTHER_CODES, nearest_image, needs_other_codes, read_snapshot, run
from numpy.testing import assert_allclose, assert_array_equal

N, BOX, REDSHIFT = 24, 20.0, 0.25
MASS = CRITICAL_DENSITY * OMEGA_M * (BOX / N) ** 3
KEYS = (
    f"box.particles={N}",
    f"box.size={BOX}",
    f"output.redshifts={REDSHIFT}",
    "force.suppress_until=off",
    "output.halos=true",
    "output.precision=double",
    "output.slice=false",
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("halos")
    run(path, *KEYS)
    return path


def read_groups(folder):
    with h5py.File(folder / "halos_000.hdf5") as file:
        groups = {name: values[:] for name, values in file["Group"].items()}
        groups["members"] = np.split(file["IDs/ID"][:], groups["GroupFirstID"][1:])
        assert file["Header"].attrs["Ngroups_Total"] == len(groups["GroupLen"])
    return groups


@pytest.mark.parametrize(("length", "least"), [(0.2, 20), (0.3, 2)])
def test_halos_match_scipy(tmp_path, backend, length, least):
    keys = (f"halos.linking_length={length}", f"halos.min_particles={least}")
    assert "no halos" not in run(tmp_path, *KEYS, *keys, backend=backend).stderr
    snapshot, found = read_snapshot(tmp_path), read_groups(tmp_path)
    expected = find_groups(snapshot.positions, BOX, length * BOX / N, least)
    assert len(expected) > 10
    assert any(np.ptp(snapshot.positions[rows], axis=0).max() > 0.9 * BOX for rows in expected)
    assert_array_equal(found["GroupLen"], [len(rows) for rows in expected])
    assert_allclose(found["GroupMass"], MASS * found["GroupLen"], rtol=1e-7)
    assert ((found["GroupPos"] >= 0) & (found["GroupPos"] < BOX)).all()
    for number, rows in enumerate(expected):
        assert_array_equal(found["members"][number], snapshot.ids[rows])
        offsets = nearest_image(snapshot.positions[rows] - found["GroupPos"][number], BOX)
        assert np.abs(offsets.mean(axis=0)).max() < 1e-11
        velocity = found["GroupVel"][number] * np.sqrt(snapshot.a)
        assert_allclose(velocity, snapshot.velocities[rows].mean(axis=0), atol=1e-9)


def require_gadget4s_relations(file):
    groups = {name: values[:] for name, values in file["Group"].items()}
    starts = np.cumsum(groups["GroupLen"]) - groups["GroupLen"]
    for name, column in [("Len", groups["GroupLen"]), ("Mass", groups["GroupMass"])]:
        assert_array_equal(groups[f"Group{name}Type"], np.outer(column, [0, 1, 0, 0, 0, 0]))
    assert_array_equal(groups["GroupOffsetType"], np.outer(starts, [0, 1, 0, 0, 0, 0]))
    assert_allclose(groups["GroupAscale"], file["Header"].attrs["Time"], rtol=1e-7)
    assert file["Header"].attrs["Nids_Total"] == groups["GroupLen"].sum()
    options = [file["Config"].attrs[x] for x in ("NTYPES", "FOF_LINKLENGTH", "FOF_GROUP_MIN_LEN")]
    assert options == [6, 0.2, 20]
    # Both unit systems must give H0 = 100 h km/s/Mpc.
    stated = file["Parameters"].attrs
    hubble = stated["Hubble"] * stated["UnitVelocity_in_cm_per_s"] / stated["UnitLength_in_cm"]
    assert hubble * 3.085678e24 == pytest.approx(100e5)


def test_the_columns_by_type_are_gadget4s_and_the_conventions_are_stated(folder):
    with h5py.File(folder / "halos_000.hdf5") as file:
        require_gadget4s_relations(file)
        assert "over sqrt(a)" in file["Group/GroupVel"].attrs["Description"]
        assert "/IDs/ID" in file["Group/GroupOffsetType"].attrs["Description"]


@needs_other_codes
def test_it_has_all_that_a_real_catalogue_has(folder):
    real = OTHER_CODES / "gadget4_treepm_32_z0_fof.hdf5"
    with h5py.File(real) as theirs, h5py.File(folder / "halos_000.hdf5") as ours:
        require_gadget4s_relations(theirs)
        assert set(theirs) <= set(ours)
        assert set(theirs["Header"].attrs) - set(ours["Header"].attrs) == {"Git_commit", "Git_date"}
        for group in ("Parameters", "Config"):
            assert set(ours[group].attrs) <= set(theirs[group].attrs)
        for name, dataset in theirs["Group"].items():
            own = ours["Group"][name]
            assert (own.shape[1:], own.dtype.kind) == (dataset.shape[1:], dataset.dtype.kind)


def test_mass_function_counts_the_catalogue(folder):
    sizes, table = read_groups(folder)["GroupLen"], read_table(folder, "mass_function")
    edges = np.rint(20 * 10 ** (np.arange(len(table["mass"]) + 1) / 10)) - 0.5
    assert edges[-2] < sizes.max() < edges[-1]
    counts = np.histogram(sizes, edges)[0]
    assert_array_equal(table["halos"], counts)
    assert_array_equal(table["min_particles"], edges[:-1] + 0.5)
    assert_allclose(table["min_mass"], 1e10 * MASS * table["min_particles"], rtol=1e-7)
    assert_allclose(table["mass"], 1e10 * MASS * np.sqrt(edges[1:] * edges[:-1]), rtol=1e-7)
    assert_allclose(table["dn_dlnM"], counts / BOX**3 / np.diff(np.log(edges)), rtol=1e-11)
    assert_allclose(table["n_above"] * BOX**3, [(sizes > edge).sum() for edge in edges[:-1]])


def test_members_keep_the_ids_of_an_imported_snapshot(tmp_path):
    early = ("output.redshifts=20", "time.integrator=lpt", "output.halos=false")
    run(tmp_path / "start", *KEYS, *early)
    with h5py.File(tmp_path / "start" / "snapshot_000.hdf5", "r+") as file:
        file["PartType1/ParticleIDs"][:] += 1
    run(tmp_path / "end", *KEYS, f"ic.snapshot={tmp_path}/start/snapshot_000.hdf5")
    snapshot, found = read_snapshot(tmp_path / "end"), read_groups(tmp_path / "end")
    expected = find_groups(snapshot.positions, BOX, 0.2 * BOX / N, 20)
    assert snapshot.ids.min() == 1
    assert {frozenset(ids) for ids in found["members"]} == {
        frozenset(snapshot.ids[rows]) for rows in expected
    }
    assert np.isnan(read_table(tmp_path / "end", "power")["P_linear"]).all()


def test_no_halos_and_one_that_fills_the_box(tmp_path):
    early = (*KEYS, "output.redshifts=30", "time.integrator=lpt")
    said = run(tmp_path / "none", *early).stderr
    assert "no halos of 20 particles or more at z = 30: halos_000.hdf5" in said
    assert read_groups(tmp_path / "none")["GroupLenType"].shape == (0, 6)
    assert read_groups(tmp_path / "none")["GroupPos"].shape == (0, 3)
    assert_array_equal(read_table(tmp_path / "none", "mass_function")["halos"], [0])
    assert "across the box" in run(tmp_path / "one", *early, "halos.linking_length=1").stderr
    assert "too short" in run(tmp_path / "x", *early, "halos.linking_length=1e-9", status=2).stderr


@pytest.mark.peers
def test_yt_reads_physical_values(folder):
    import yt

    snapshot = read_snapshot(folder)
    expected = find_groups(snapshot.positions, BOX, 0.2 * BOX / N, 20)
    dataset = yt.load(folder / "halos_000.hdf5")
    assert dataset.current_redshift == pytest.approx(REDSHIFT)
    assert_allclose(dataset.domain_width.to("Mpccm/h").d, BOX)
    data = dataset.all_data()
    masses = data["Group", "particle_mass"].to("Msun/h").d
    assert_allclose(masses, [1e10 * MASS * len(rows) for rows in expected], rtol=1e-6)
    assert_allclose(data["Group", "GroupMassType_1"].to("Msun/h").d, masses)
    velocities = data["Group", "particle_velocity"].to("km/s").d
    assert_allclose(velocities, [snapshot.velocities[rows].mean(axis=0) for rows in expected])
    positions = data["Group", "particle_position"].to("Mpccm/h").d
    for number, rows in enumerate(expected):
        offsets = nearest_image(snapshot.positions[rows] - positions[number], BOX)
        assert np.abs(offsets.mean(axis=0)).max() < 1e-9
    assert_array_equal(dataset.halo("Group", 3)["Group", "member_ids"].d, expected[3])


@pytest.mark.peers
def test_yt_counts_an_empty_catalogue(tmp_path):
    import yt

    run(tmp_path, *KEYS, "output.redshifts=30", "time.integrator=lpt")
    assert yt.load(tmp_path / "halos_000.hdf5").parameters["Ngroups_Total"] == 0
