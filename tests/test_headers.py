"""What the files say of themselves, for a reader that knows nothing of bullfrog's conventions."""

import h5py
import healpy
import numpy as np
import pytest
from harness import lattice, nearest_image, run, write_field
from numpy.testing import assert_allclose
from PIL import Image
from theory import CURVED, MPC, SOLAR_MASS

SIDE, BOX, A = 8, 80.0, 0.5
K = 2 * np.pi / BOX
MASS = CURVED.particle_mass(BOX / SIDE)
BASE = (*CURVED.settings, f"box.particles={SIDE}", "output.precision=double")
# Gadget's solar mass, which the files use, is 0.03% above the IAU's.
MASS_TOLERANCE = 5e-4
GADGET_UNITS = "UnitLength_in_cm", "UnitMass_in_g", "UnitVelocity_in_cm_per_s"
SWIFT_UNITS = "Unit length in cgs (U_L)", "Unit mass in cgs (U_M)", "Unit time in cgs (U_t)"
SWIFT_UNITS += "Unit current in cgs (U_I)", "Unit temperature in cgs (U_T)"

# A plane wave, for which linear theory is exact. Its peak lies on no plane of particles.
SITES = lattice(SIDE, BOX)
DELTA = 0.9 * np.cos(K * SITES[:, 1] + 1)
PSI = np.outer(-0.9 * np.sin(K * SITES[:, 1] + 1) / K, [0, 1, 0]) / CURVED.growth(1)
POSITIONS, VELOCITIES = (SITES + CURVED.growth(A) * PSI) % BOX, CURVED.velocity_factor(A) * PSI


def run_wave(folder, *settings):
    field = write_field(folder / "wave.hdf5", DELTA.reshape((SIDE,) * 3))
    run(folder / "out", *BASE, field, "time.integrator=lpt", "output.redshifts=1", *settings)
    return folder / "out"


def in_cgs(dataset):
    """Physical values, by the rule of Arepo and Gadget-4."""
    powers = dataset.attrs
    return (
        dataset[:] * A ** powers["a_scaling"] * CURVED.h ** powers["h_scaling"] * powers["to_cgs"]
    )


def require_attributes(found, rtol=1e-12, **expected):
    for name, value in expected.items():
        assert_allclose(found[name], value, rtol=rtol, err_msg=name)


def require_the_cosmology(file):
    require_attributes(
        file["Header"].attrs,
        Time=A,
        Redshift=1,
        Omega0=CURVED.omega_m,
        OmegaLambda=CURVED.omega_lambda,
        HubbleParam=CURVED.h,
    )
    names = "omega_m", "omega_k", "h", "w0", "wa"
    require_attributes(file["BullFrog"].attrs, **{name: getattr(CURVED, name) for name in names})


@pytest.mark.parametrize("layout", ["gadget", "swift"])
def test_a_snapshots_attributes_lead_to_physical_values(tmp_path, layout):
    with h5py.File(run_wave(tmp_path, f"output.layout={layout}") / "snapshot_000.hdf5") as file:
        require_the_cosmology(file)
        header, particles = file["Header"].attrs, file["PartType1"]
        positions = in_cgs(particles["Coordinates"]) / MPC * CURVED.h / A
        assert np.abs(nearest_image(positions - POSITIONS, BOX)).max() < 1e-6 * BOX
        assert_allclose(in_cgs(particles["Velocities"]) / 1e5, VELOCITIES, rtol=1e-6, atol=1e-9)

        if layout == "gadget":
            units = [header[name] for name in GADGET_UNITS]
        else:
            length, mass, time = (file["Units"].attrs[name][0] for name in SWIFT_UNITS[:3])
            units = [length, mass, length / time]
        for name in particles.keys() - {"ParticleIDs"}:
            stated = particles[name].attrs
            powers = [stated[f"{each}_scaling"] for each in ("length", "mass", "velocity")]
            assert np.prod(np.power(units, powers)) == pytest.approx(stated["to_cgs"])

        grams = MASS * SOLAR_MASS / CURVED.h
        in_table = header["MassTable"][1] * units[1] / (CURVED.h if layout == "gadget" else 1)
        assert in_table == pytest.approx(grams, rel=MASS_TOLERANCE)
        if layout == "swift":
            assert_allclose(in_cgs(particles["Masses"]), grams, rtol=MASS_TOLERANCE)
            assert_allclose(units, [MPC, 1e10 * SOLAR_MASS, 1e5], rtol=1e-6)


@pytest.fixture(scope="module")
def swift(tmp_path_factory):
    folder = run_wave(tmp_path_factory.mktemp("swift"), "output.layout=swift")
    with h5py.File(folder / "snapshot_000.hdf5") as file:
        yield file


def test_swifts_attributes_lead_to_the_same_values(swift):
    """By the rule of swiftsimio and pynbody, which take each number from an array."""
    for group in ("Units", "InternalCodeUnits"):
        assert set(swift[group].attrs) == set(SWIFT_UNITS)
        for dataset in swift["PartType1"].values():
            factor = A ** dataset.attrs["a-scale exponent"][0]
            factor *= CURVED.h ** dataset.attrs["h-scale exponent"][0]
            for name, unit in swift[group].attrs.items():
                factor *= unit[0] ** dataset.attrs[f"{name[-4:-1]} exponent"][0]
            expected = dataset[:] if dataset.name.endswith("IDs") else in_cgs(dataset)
            assert_allclose(factor * dataset[:], expected, rtol=1e-12)
    header, cosmology = swift["Header"].attrs, swift["Cosmology"].attrs
    epoch = {"Scale-factor": A, "Redshift": 1}
    require_attributes({name: header[name][0] for name in epoch}, **epoch)
    expected = {"h": CURVED.h, "H0 [internal units]": 100 * CURVED.h, "Cosmological run": 1}
    expected |= {"Omega_m": CURVED.omega_m, "Omega_lambda": CURVED.omega_lambda, "Omega_r": 0}
    expected |= {"Omega_k": CURVED.omega_k, "w_0": CURVED.w0, "w_a": CURVED.wa}
    require_attributes({name: value[0] for name, value in cosmology.items()}, **epoch, **expected)
    assert cosmology["Omega_cdm"] + cosmology["Omega_b"] == CURVED.omega_m
    assert "Policy" in swift and list(swift["Cells/Counts/PartType1"]) == [SIDE**3]


def test_swifts_layout_gives_yt_the_same_units_in_gadgets_terms(swift):
    assert "VORONOI" in swift["Config"].attrs
    assert not {"Code", *GADGET_UNITS} & set(swift["Header"].attrs)
    stated = swift["Parameters"].attrs
    length, mass, velocity = (stated[name] for name in GADGET_UNITS)
    assert stated["BoxSize"] * length == pytest.approx(BOX * MPC, rel=1e-6)
    factors = {"Coordinates": length * A / CURVED.h, "Masses": mass / CURVED.h}
    for name, factor in {**factors, "Velocities": velocity * np.sqrt(A)}.items():
        dataset = swift["PartType1"][name]
        assert_allclose(factor * dataset[:], in_cgs(dataset), rtol=1e-12)


def test_swifts_layout_has_what_swift_reads_of_initial_conditions(swift):
    """SWIFT reads each attribute whole, into room for one number, three, or one for each type."""
    header = swift["Header"].attrs
    sizes = {"Dimension": 1, "NumFilesPerSnapshot": 1, "Flag_Entropy_ICs": 1, "Redshift": 1}
    sizes |= {"BoxSize": 3, "NumPart_Total": 6, "NumPart_Total_HighWord": 6}
    assert {name: header[name].size for name in sizes} == sizes
    require_attributes(header, Dimension=3, NumFilesPerSnapshot=1, BoxSize=BOX / CURVED.h)
    assert set(swift["PartType1"]) == {"Coordinates", "Velocities", "Masses", "ParticleIDs"}
    assert swift["PartType1/ParticleIDs"][:].min() == 1


def test_a_catalogues_attributes_lead_to_physical_values(tmp_path):
    """With a linking length below the spacing, each row of particles along y has one halo."""
    keys = ("output.halos=true", "halos.linking_length=0.6", "halos.min_particles=2")
    with h5py.File(run_wave(tmp_path, *keys) / "halos_000.hdf5") as file:
        require_the_cosmology(file)
        header, groups = file["Header"].attrs, file["Group"]
        require_attributes(header, BoxSize=BOX, LinkingLength=0.6, UnitVelocity_in_cm_per_s=1e5)
        require_attributes(header, 1e-6, UnitLength_in_cm=MPC)
        require_attributes(header, 1e-4, ParticleMass=MASS / 1e10)
        require_attributes(header, MASS_TOLERANCE, UnitMass_in_g=1e10 * SOLAR_MASS)
        members = np.split(file["IDs/ID"][:].astype(int), groups["GroupFirstID"][1:])
        masses, positions, velocities = (
            in_cgs(groups[f"Group{x}"]) for x in ("Mass", "Pos", "Vel")
        )
    assert len(members) == SIDE**2
    for number, ids in enumerate(members):
        grams = len(ids) * MASS * SOLAR_MASS / CURVED.h
        assert masses[number] == pytest.approx(grams, rel=MASS_TOLERANCE)
        offsets = nearest_image(positions[number] / MPC * CURVED.h / A - POSITIONS[ids], BOX)
        assert np.abs(offsets.mean(axis=0)).max() < 1e-6 * BOX
        expected = VELOCITIES[ids].mean(axis=0)
        assert np.abs(expected).max() > 10
        assert_allclose(velocities[number] / 1e5, expected, rtol=1e-6, atol=1e-9)


def test_the_density_states_its_box_time_and_assignment(tmp_path):
    folder = run_wave(tmp_path, "output.density=true", "power.assignment=tsc")
    with h5py.File(folder / "density_000.hdf5") as file:
        require_attributes(file["delta"].attrs, BoxSize=BOX, Redshift=1, AssignmentOrder=3)


def test_the_slice_has_y_to_the_right_and_z_upwards(tmp_path):
    peak = np.array([0.25, 0.625])
    delta = 0.2 * np.cos(2 * np.pi * (lattice(16, 1.0)[:, 1:] - peak)).sum(axis=1)
    field = write_field(tmp_path / "peak.hdf5", delta.reshape(16, 16, 16))
    run(tmp_path / "out", field, "time.integrator=lpt")
    with Image.open(tmp_path / "out" / "slice_000.png") as picture:
        brightness = np.asarray(picture.convert("L"), float)
    right = (brightness.mean(axis=0).argmax() + 0.5) / len(brightness)
    down = (brightness.mean(axis=1).argmax() + 0.5) / len(brightness)
    assert_allclose([right, 1 - down], peak, atol=1 / 16)


def test_a_light_cones_files_state_its_geometry(tmp_path):
    keys = ("output.lightcone=true", "time.boundaries=3,1,0.03,0", "lightcone.nside=2")
    keys += ("lightcone.z_min=0.01", "lightcone.z_max=0.05", "lightcone.shells=3")
    keys += ("lightcone.observer=10,70,30", "lightcone.direction=2,-1,2", "lightcone.half_angle=80")
    run(tmp_path, *BASE, *keys)
    paths = sorted(tmp_path.glob("lightcone_*.hdf5"))
    for path, redshifts in zip(paths, [(0.03, 0.05), (0.01, 0.03)], strict=True):
        with h5py.File(path) as file:
            header = file["Header"].attrs
            require_attributes(header, BoxSize=BOX, Observer=[10, 70, 30], HalfAngle=80)
            require_attributes(header, Direction=np.array([2, -1, 2]) / 3)
            require_attributes(header, 1e-4, ParticleMass=MASS / 1e10)
            distances = [CURVED.distance(z) for z in redshifts]
            require_attributes(header, 1e-7, RedshiftRange=redshifts, DistanceRange=distances)
    edges = np.linspace(CURVED.distance(0.01), CURVED.distance(0.05), 4)
    for shell in range(3):
        header = dict(healpy.read_map(tmp_path / f"shell_{shell:03d}.fits", h=True)[1])
        near, far = edges[shell : shell + 2]
        mean = 4 / 3 * np.pi * (far**3 - near**3) * (SIDE / BOX) ** 3 / healpy.nside2npix(2)
        require_attributes(header, 1e-7, CHI_MIN=near, CHI_MAX=far, NMEAN=mean)
        assert_allclose([CURVED.distance(header[z]) for z in ("Z_MIN", "Z_MAX")], [near, far])


def test_the_default_light_cone_is_the_largest_sphere_in_the_box(tmp_path):
    run(tmp_path, *BASE, "output.lightcone=true", "time.steps=2", "lightcone.nside=0")
    (path,) = tmp_path.glob("lightcone_*.hdf5")
    with h5py.File(path) as file:
        assert_allclose(file["Header"].attrs["Observer"], [BOX / 2] * 3)
        assert_allclose(file["Header"].attrs["DistanceRange"], [0, BOX / 2], atol=1e-6)
