"""Radiation and massive neutrinos in the background: runs, their files, and other codes' files."""

import re
from dataclasses import replace

import h5py
import numpy as np
import pytest
from astropy.cosmology import FlatLambdaCDM
from estimators import OMEGA_M, read_table
from gadget_files import H
from harness import DATA, OTHER_CODES, bullfrog, needs_other_codes, read_snapshot, run, write_field
from numpy.testing import assert_allclose
from test_resume import ONE_STEP, USUAL, results
from test_snapshot_slips import DARK, MASS, plan, write
from theory import CURVED

RADIATION, M_NU = "cosmology.radiation=true", "cosmology.m_nu=0.4"
OMEGA_NU = 0.4 / 93.14 / H**2
QUICK = ("output.slice=false", "force.suppress_until=off", "output.precision=double")
MASSLESS = FlatLambdaCDM(100 * H, OMEGA_M, Tcmb0=2.7255, Neff=3.044)


@pytest.fixture
def wave(tmp_path):
    """The keys of a start that needs no spectrum."""
    delta = 0.3 * np.cos(2 * np.pi * np.indices((8, 8, 8))[0] / 8)
    return "box.particles=8", write_field(tmp_path / "wave.hdf5", delta), *QUICK


def camb(m_nu, redshift, omega_k=0):
    rows = np.genfromtxt(DATA / "reference" / "camb_background.csv", delimiter=",", names=True)
    (row,) = rows[(rows["m_nu"] == m_nu) & (rows["z"] == redshift) & (rows["omega_k"] == omega_k)]
    return row


def keys_of(row):
    return RADIATION, *(f"cosmology.{name}={row[name]}" for name in row.dtype.names[:-3])


@pytest.mark.unsanitized
def test_every_start_ends_at_the_same_amplitude(tmp_path, backend):
    keys = ("box.size=4000", "box.particles=8", "cosmology.sigma8=0.01", "time.steps=3", *QUICK)
    keys += ("output.redshifts=9,0", "ic.k_cutoff=0.002", "output.power=false")

    def displacements(name, *more):
        run(tmp_path / name, *keys, RADIATION, *more, backend=backend)
        return [read_snapshot(tmp_path / name, number).displacements for number in (0, 1)]

    theory = displacements("lpt", "time.integrator=lpt")
    fine = ("force.mesh=16", "force.assignment=pcs", "force.resample=2", "force.deconvolve=true")
    fine += ("force.gradient=spectral",)
    for start in ("inf", "auto", "49") if backend == "cpu" else ("inf",):
        found = displacements(start, f"ic.redshift={start}", *fine)
        for ours, expected in zip(found, theory, strict=True):
            assert np.sum(ours * expected) / np.sum(expected**2) == pytest.approx(1, abs=2e-4)


@pytest.mark.unsanitized
def test_camb_s_table_from_z_49_ends_at_its_amplitude_today(tmp_path):
    """Without radiation it ends 2% high, and CAMB's sigma8 today is 0.815."""
    keys = (f"ic.spectrum={DATA}/tables/camb_matterpower_z49.dat", "ic.spectrum_redshift=49")
    said = [run(tmp_path, *keys, *more, "--dry-run").stderr for more in ([RADIATION], [])]
    with_it, without = (float(re.search(r"sigma8 = (0\.\d+)", text)[1]) for text in said)
    assert with_it == pytest.approx(0.815, rel=2e-3)
    assert without / with_it == pytest.approx(1.009, abs=2e-3)
    assert "high in power" not in said[0]
    assert "cosmology.radiation" in said[1]


@needs_other_codes
def test_monofonic_s_start_with_radiation_ends_as_its_sibling_does(tmp_path):
    def final_power(name, *more):
        keys = ("box.size=128", "box.particles=32", f"ic.snapshot={OTHER_CODES / name}.hdf5")
        assert "warning" not in run(tmp_path / name, *keys, *more).stderr
        return read_table(tmp_path / name, "power")["P"]

    ratio = final_power("monofonic_32_radiation", RADIATION) / final_power("monofonic_32")
    assert_allclose(ratio, 1, atol=3e-3)


@pytest.mark.unsanitized
def test_a_light_cone_has_astropys_distances(tmp_path, wave):
    cone = ("lightcone.z_min=40", "lightcone.z_max=60", "lightcone.half_angle=3")
    run(tmp_path, *wave, RADIATION, "box.size=1000", "output.lightcone=true", "time.steps=1", *cone)
    (path,) = tmp_path.glob("lightcone_*.hdf5")
    with h5py.File(path) as file:
        radii = np.linalg.norm(file["PartType1/Coordinates"], axis=1)
        redshifts = file["PartType1/Redshift"][:]
    assert len(radii) > 20
    assert_allclose(radii, H * MASSLESS.comoving_distance(redshifts).value, rtol=1e-6)


@pytest.mark.parametrize(
    ("layout", "m_nu", "omega_k"),
    [("gadget", 0, 0), ("gadget", 0.15, 0.08), ("swift", 0.15, 0.08), ("swift", 1, -0.03)],
)
def test_a_snapshot_has_cambs_hubble_rate_and_can_start_a_run(
    tmp_path, wave, layout, m_nu, omega_k
):
    row = camb(m_nu, 49, omega_k)
    keys = keys_of(row)
    more = (f"output.layout={layout}", "output.redshifts=49", "time.integrator=lpt")
    run(tmp_path / "first", *wave, *keys, *more)
    path = tmp_path / "first" / "snapshot_000.hdf5"
    measured = bullfrog("power", path, "--multipoles", f"cosmology.omega_m={row['omega_m']}")
    assert "warning" not in measured.stderr
    assert float(re.search(r"H = (\S+)", measured.stdout)[1]) == pytest.approx(row["H"], rel=1e-4)
    assert "warning" not in plan(path, "box.particles=8", *keys)
    if m_nu > 0:
        message = plan(path, "box.particles=8", *keys, "cosmology.m_nu=0", status=(0, 2))
        assert f"cosmology.m_nu = {m_nu} and cosmology.omega_m = {row['omega_m']}" in message
    if m_nu > 0 and row["n_eff"] > 3:
        assert "give the file's value" in plan(path, "box.particles=8", *keys, "cosmology.n_eff=5")


@pytest.mark.peers
@pytest.mark.parametrize("m_nu", [0, 0.4])
def test_swiftsimio_finds_cambs_hubble_rate(tmp_path, wave, m_nu):
    import swiftsimio

    row = camb(m_nu, 3)
    run(tmp_path, *wave, *keys_of(row), "output.layout=swift", "time.integrator=lpt")
    cosmology = swiftsimio.load(tmp_path / "snapshot_000.hdf5").metadata.cosmology
    assert 100 * cosmology.efunc(3) == pytest.approx(row["H"], rel=1e-4)


@pytest.mark.unsanitized
def test_particles_and_halos_weigh_the_cold_matter(tmp_path, wave):
    keys = ("output.halos=true", "output.lightcone=true", "time.steps=1", "lightcone.nside=0")
    run(tmp_path, *wave, *CURVED.settings, M_NU, *keys)
    omega_nu = 0.4 / 93.14 / CURVED.h**2
    mass = replace(CURVED, omega_m=CURVED.omega_m - omega_nu).particle_mass(10) / 1e10
    with h5py.File(tmp_path / "snapshot_000.hdf5") as file:
        header = file["Header"].attrs
        assert header["MassTable"][1] == pytest.approx(mass, rel=1e-6)
        assert (header["Omega0"], header["OmegaNu"]) == pytest.approx((CURVED.omega_m, omega_nu))
        total = header["Omega0"] + header["OmegaLambda"] + header["OmegaRadiation"]
        assert total == pytest.approx(1 - CURVED.omega_k, abs=1e-14)
    for path in (tmp_path / "halos_000.hdf5", *tmp_path.glob("lightcone_*.hdf5")):
        with h5py.File(path) as file:
            assert file["Header"].attrs["ParticleMass"] == pytest.approx(mass, rel=1e-6)
            assert file["BullFrog"].attrs["omega_nu"] == pytest.approx(omega_nu)


def test_radiation_in_another_codes_header_enters_redshift_space(tmp_path):
    path = write(tmp_path / "ics.hdf5", Header={"OmegaLambda": MASSLESS.Ode0})
    hubble = float(re.search(r"H = (\S+)", bullfrog("power", path, "--multipoles").stdout)[1])
    assert hubble == pytest.approx(100 * MASSLESS.efunc(49), rel=1e-6)


COLD = replace(DARK, mass=MASS * (1 - OMEGA_NU / OMEGA_M))
WITHOUT_NEUTRINOS = {"Omega0": OMEGA_M - OMEGA_NU, "OmegaLambda": 1 - OMEGA_M - 5.4e-5}


@pytest.mark.parametrize(
    "groups",
    [
        {},
        {"Header": WITHOUT_NEUTRINOS},
        {"Header": WITHOUT_NEUTRINOS, "Cosmology": {"Omega_nu_0": [OMEGA_NU], "Omega_r": [5.4e-5]}},
    ],
    ids=["Quijote", "Gadget-4", "SWIFT"],
)
@pytest.mark.unsanitized
def test_other_codes_neutrinos_are_accepted_with_their_mass(tmp_path, groups):
    path = write(tmp_path / "ics.hdf5", COLD, **groups)
    assert "warning" not in plan(path, M_NU)
    stated = f"cosmology.omega_m={OMEGA_M - OMEGA_NU if groups else OMEGA_M}"
    assert re.search(r"m_nu = 0.40?\d? and cosmology.omega_m = 0.302", plan(path, stated, status=2))
    other = plan(path, M_NU, f"cosmology.omega_m={OMEGA_M - OMEGA_NU}", status=2)
    assert "but the file has 0.302" in other
    assert re.search("warning|error", plan(path, "cosmology.m_nu=0.3", status=(0, 2)))


def test_a_start_from_another_background_is_questioned(tmp_path):
    path = write(tmp_path / "ics.hdf5")
    assert "about 1.8% low" in plan(path, RADIATION)
    assert "its particles weigh as much as all matter" in plan(path, M_NU)
    write(path, Header={"OmegaLambda": MASSLESS.Ode0})
    assert "set cosmology.radiation = true" in plan(path)
    assert "warning" not in plan(path, RADIATION)
    assert "give its cosmology.t_cmb and" in plan(path, RADIATION, "cosmology.n_eff=2")


def test_a_field_from_another_background_is_questioned(tmp_path, wave):
    def said(*keys):
        return run(tmp_path / "out", *wave, *keys, "--dry-run").stderr

    with h5py.File(tmp_path / "wave.hdf5", "r+") as file:
        file.attrs.update(Omega_r=9.1e-5, m_nu=0.0)
    assert "Omega_r" not in said()
    assert "about 2% high; set cosmology.radiation" in said("ic.field_redshift=49")
    assert "states Omega_r" not in said("ic.field_redshift=49", RADIATION)
    assert "states m_nu = 0, but" in said(M_NU)


@pytest.mark.unsanitized
def test_a_run_resumes_and_its_config_repeats_it(tmp_path, wave):
    keys = (*USUAL, *wave, M_NU)
    run(tmp_path / "whole", *keys)
    run(tmp_path / "parts", *keys, ONE_STEP, status=75)
    refusal = run(tmp_path / "parts", *keys, "cosmology.m_nu=0.3", "--resume", status=2)
    assert "cosmology.m_nu" in refusal.stderr
    run(tmp_path / "parts", *keys, "--resume")
    run(tmp_path / "again", config=tmp_path / "whole" / "config.ini")
    assert results(tmp_path / "parts") == results(tmp_path / "whole") == results(tmp_path / "again")


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        ("m_nu=-0.06", 2, "cosmology.m_nu"),
        ("m_nu=13", 2, "more than all the matter"),
        ("m_nu=0.1 radiation=false", 2, "set it to true, or leave it out"),
        ("m_nu=0.1 n_eff=0.00641", 2, "N_ur"),
        ("m_nu=0.06 n_eff=2.0328", 0, "looks like CLASS's N_ur"),
        ("m_nu=0.00064", 0, "looks like Omega_nu"),
        ("n_eff=4", 0, "cosmology.n_eff has no effect without cosmology.radiation"),
    ],
)
@pytest.mark.unsanitized
def test_slips_are_named(tmp_path, wave, keys, status, words):
    keys = [f"cosmology.{key}" for key in keys.split()]
    assert words in run(tmp_path / "out", *wave, *keys, "--dry-run", status=status).stderr


@pytest.mark.unsanitized
def test_the_built_in_spectrum_is_said_to_ignore_n_eff(tmp_path):
    assert "warning" not in run(tmp_path, RADIATION, "--dry-run").stderr
    assert "standard values" in run(tmp_path, RADIATION, "cosmology.n_eff=4", "--dry-run").stderr
