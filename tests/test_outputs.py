"""Stored files against a plane wave, for which linear theory is exact, as each reader sees them."""

import h5py
import numpy as np
import pytest
from harness import DATA, bullfrog, lattice, nearest_image, read_snapshot, run, write_field
from scipy.special import hyp2f1

SIDE, BOX, OMEGA_M, H, A = 8, 80.0, 0.3, 0.7, 0.5
K, AMPLITUDE = 2 * np.pi / BOX, 0.3
BASE = (f"box.particles={SIDE}", f"cosmology.omega_m={OMEGA_M}", f"cosmology.h={H}")
BASE += ("time.integrator=lpt", "output.redshifts=1", "output.slice=false")


def growth(a):
    return a * hyp2f1(1 / 3, 1, 11 / 6, -(a**3) * (1 - OMEGA_M) / OMEGA_M)


def expected_particles():
    """Comoving Mpc/h and peculiar km/s: x = q + psi and v = a H f psi, with delta = -div psi."""
    sites = lattice(SIDE, BOX)
    psi = np.zeros_like(sites)
    psi[:, 1] = -AMPLITUDE * growth(A) / growth(1) * np.sin(K * sites[:, 1] + 1) / K
    rate = np.log(growth(A * np.exp(1e-5)) / growth(A * np.exp(-1e-5))) / 2e-5
    hubble = 100 * np.sqrt(OMEGA_M / A**3 + 1 - OMEGA_M)
    return (sites + psi) % BOX, A * hubble * rate * psi


POSITIONS, VELOCITIES = expected_particles()
# Msun/h, from 3 H0^2 / (8 pi G) with G = 4.30091727e-9 Mpc (km/s)^2 / Msun.
MASS = OMEGA_M * 3e4 / (8 * np.pi * 4.30091727e-9) * (BOX / SIDE) ** 3


def run_wave(folder, *settings, amplitude=AMPLITUDE, **options):
    delta = amplitude * np.cos(K * lattice(SIDE, BOX)[:, 1] + 1).reshape((SIDE,) * 3)
    run(folder / "out", *BASE, write_field(folder / "wave.hdf5", delta), *settings, **options)
    return folder / "out" / "snapshot_000.hdf5"


def require_the_wave(
    layout, *, box, redshift, ids, positions, velocities, masses, mass_tolerance=1e-4
):
    """Takes physical Mpc, km/s and Msun, with no h."""
    ids = np.asarray(ids).astype(int) - {"gadget": 0, "swift": 1}[layout]
    assert sorted(ids) == list(range(SIDE**3))
    assert float(redshift) == pytest.approx(1, abs=1e-12)
    assert float(box) == pytest.approx(A * BOX / H, rel=1e-6)
    np.testing.assert_allclose(np.array(positions), A * POSITIONS[ids] / H, rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(np.array(velocities), VELOCITIES[ids], rtol=1e-6, atol=1e-9)
    np.testing.assert_allclose(np.array(masses), MASS / H, rtol=mass_tolerance)


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    return {
        layout: str(run_wave(tmp_path_factory.mktemp(layout), f"output.layout={layout}"))
        for layout in ("gadget", "swift")
    }


@pytest.mark.parametrize("layout", ["gadget", "swift"])
def test_each_layout_has_its_codes_units(tmp_path, backend, layout):
    with h5py.File(run_wave(tmp_path, f"output.layout={layout}", backend=backend)) as file:
        header, particles = file["Header"].attrs, file["PartType1"]
        if layout == "gadget":
            length, speed, masses = 1e-3 / H, np.sqrt(A), header["MassTable"][1] / H
            assert set(file) == {"BullFrog", "Header", "PartType1"}
            assert header["BoxSize"].shape == header["Redshift"].shape == ()
        else:
            length, speed, masses = 1, 1, particles["Masses"][:]
            assert file["Units"].attrs["Unit length in cgs (U_L)"] == pytest.approx(3.085678e24)
        assert file["BullFrog"].attrs["FormatVersion"] == {"gadget": 1, "swift": 2}[layout]
        require_the_wave(
            layout,
            box=A * length * np.max(header["BoxSize"]),
            redshift=header["Redshift"].item(),
            ids=particles["ParticleIDs"][:],
            positions=A * length * particles["Coordinates"][:].astype(float),
            velocities=speed * particles["Velocities"][:],
            masses=1e10 * masses,
        )


@pytest.mark.peers
@pytest.mark.parametrize("layout", ["gadget", "swift"])
def test_yt_reads_it_with_no_hints(waves, layout):
    import yt

    dataset = yt.load(waves[layout])
    data = dataset.all_data()
    assert float(dataset.domain_width[2].to("Mpccm/h")) == pytest.approx(BOX, rel=1e-6)
    require_the_wave(
        layout,
        box=dataset.domain_width[0].to("Mpc"),
        redshift=dataset.current_redshift,
        ids=data["PartType1", "particle_index"],
        positions=data["PartType1", "particle_position"].to("Mpc"),
        velocities=data["PartType1", "particle_velocity"].to("km/s"),
        masses=data["PartType1", "particle_mass"].to("Msun"),
    )


@pytest.mark.peers
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("layout", ["gadget", "swift"])
def test_pynbody_reads_it_with_no_hints(waves, layout):
    import pynbody

    snapshot = pynbody.load(waves[layout])
    snapshot.physical_units(distance="Mpc")
    require_the_wave(
        layout,
        box=snapshot.properties["boxsize"].in_units("Mpc"),
        redshift=snapshot.properties["z"],
        ids=snapshot.dm["iord"],
        positions=snapshot.dm["pos"],
        velocities=snapshot.dm["vel"],
        masses=snapshot.dm["mass"],
        mass_tolerance=5e-4,  # its solar mass is not Gadget's
    )


@pytest.mark.peers
@pytest.mark.parametrize("masked", [False, True])
def test_swiftsimio_reads_it_with_no_hints(waves, masked):
    import swiftsimio

    mask = swiftsimio.mask(waves["swift"]) if masked else None
    if masked:
        mask.constrain_spatial([[0.1 * side, 0.2 * side] for side in mask.metadata.boxsize])
    data = swiftsimio.load(waves["swift"], mask=mask)
    metadata, matter = data.metadata, data.dark_matter
    hubble = 100 * H * np.sqrt(OMEGA_M / A**3 + 1 - OMEGA_M)
    assert metadata.cosmology.H(1).to_value("km/(s Mpc)") == pytest.approx(hubble, rel=1e-5)
    # It rounds the unit of time to five digits.
    rounding = float(metadata.units.time / metadata.units.units["Unit time in cgs (U_t)"])
    assert rounding == pytest.approx(1, abs=1e-5)
    require_the_wave(
        "swift",
        box=metadata.boxsize.to_physical_value("Mpc")[2],
        redshift=metadata.redshift,
        ids=matter.particle_ids,
        positions=matter.coordinates.to_physical_value("Mpc"),
        velocities=matter.velocities.to_physical_value("km/s") * rounding,
        masses=matter.masses.to_physical_value("Msun"),
    )


@pytest.mark.peers
def test_pylians_reads_it_with_no_hints(waves):
    import readgadget

    wave = waves["gadget"]
    header = readgadget.header(wave)
    assert (header.omega_m, header.hubble, header.nall[1]) == (OMEGA_M, H, SIDE**3)
    length = 1e-3 * header.time / header.hubble
    require_the_wave(
        "gadget",
        box=length * header.boxsize,
        redshift=header.redshift,
        ids=readgadget.read_block(wave, "ID  ", [1]),
        positions=length * readgadget.read_block(wave, "POS ", [1]).astype(float),
        velocities=readgadget.read_block(wave, "VEL ", [1]),
        masses=readgadget.read_block(wave, "MASS", [1]) / header.hubble,
    )


@pytest.mark.parametrize("layout", ["gadget", "swift"])
@pytest.mark.parametrize(("precision", "amplitude"), [("single", 1e-9), ("double", 1e-17)])
def test_a_particle_just_below_zero_stays_inside_the_box(tmp_path, layout, precision, amplitude):
    settings = (f"output.layout={layout}", f"output.precision={precision}")
    with h5py.File(run_wave(tmp_path, *settings, amplitude=amplitude)) as file:
        positions, box = file["PartType1/Coordinates"][:], file["Header"].attrs["BoxSize"].max()
    assert positions.dtype == np.dtype(precision)
    assert positions.min() >= 0 and float(positions.max()) < box
    assert positions.max() < positions.dtype.type(box)
    assert np.abs(nearest_image(positions / box - lattice(SIDE, 1), 1)).max() < 1e-6


def test_the_density_is_the_deposit_of_the_stored_particles(tmp_path, backend):
    settings = ("output.density=true", "output.density_mesh=6", "power.assignment=cic")
    run(tmp_path, *BASE, *settings, "output.precision=double", backend=backend)
    apart = nearest_image(read_snapshot(tmp_path).positions[..., None] * 6 / BOX - np.arange(6), 6)
    weights = np.maximum(1 - np.abs(apart), 0).transpose(1, 0, 2)
    counts = np.einsum("px,py,pz->xyz", *weights)
    with h5py.File(tmp_path / "density_000.hdf5") as file:
        np.testing.assert_allclose(file["delta"], counts / counts.mean() - 1, atol=1e-12)
        assert file["delta"].attrs["BoxSize"] == BOX


def test_every_file_records_its_origin(tmp_path, backend):
    extras = [f"output.{name}=true" for name in ("slice", "density", "multipoles", "halos")]
    run(tmp_path, *BASE, *extras, "ic.seed=77", backend=backend)
    version = bullfrog("--version").stdout.split()[1]
    assert len(list(tmp_path.iterdir())) == 10
    for path in tmp_path.iterdir():
        if path.suffix == ".hdf5":
            with h5py.File(path) as file:
                record = dict(file["BullFrog"].attrs)
            assert record["Version"] == version
            assert record["FormatVersion"] == (2 if path.name.startswith("halos") else 1)
            assert record["Backend"] == backend and "seed = 77" in record["Config"]
        else:
            text = path.read_bytes().decode("latin-1")
            assert f"bullfrog {version}, format version 1, back end {backend}" in text
            assert "seed = 77" in text


def test_a_universe_that_yt_misreads_gets_a_warning(tmp_path):
    assert "yt takes" in run(tmp_path, *BASE, "cosmology.omega_m=1", "--dry-run").stderr


def test_a_snapshot_of_format_1_still_opens(tmp_path):
    old = DATA / "format_1" / "snapshot_000.hdf5"
    assert np.loadtxt(bullfrog("power", old).stdout.splitlines(), ndmin=2)[0, 1] > 0
    run(tmp_path, f"ic.snapshot={old}", "output.redshifts=0", config=old.with_name("run.ini"))
    assert read_snapshot(tmp_path).a == 1
