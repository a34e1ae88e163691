"""ic.f_nl against the templates, in the potential that CAMB's transfer function gives back."""

import functools
import itertools
import re

import numpy as np
import pytest
from harness import DATA, read_snapshot, run, write_field
from scipy import fft
from scipy.interpolate import CubicSpline

TABLES = DATA / "tables"
BOX, H, A_S, N_S, F_NL = 1500.0, 0.677, 2.1e-9, 0.9, 100
KEYS = (
    f"box.size={BOX}",
    f"cosmology.A_s={A_S}",
    f"cosmology.n_s={N_S}",
    "time.integrator=lpt",
    "ic.lpt_order=1",
    "output.precision=double",
    "output.power=false",
    "output.slice=false",
)
# B / f_NL = a (P1 P2 + 2 more) + b (P1 P2 P3)^(2/3) + c (P1^(1/3) P2^(2/3) P3 + 5 more)
TEMPLATES = {"local": (2, 0, 0), "equilateral": (-6, -12, 6), "orthogonal": (-18, -48, 18)}


def modes_of(side):
    return np.array(np.meshgrid(*[fft.fftfreq(side, 1 / side)] * 3, indexing="ij"))


def wavenumbers(modes):
    return 2 * np.pi / BOX * np.maximum(np.linalg.norm(modes, axis=0), 1)


def variance(modes):
    """P_Phi / L^3."""
    k = wavenumbers(modes)
    return 9 / 25 * 2 * np.pi**2 * A_S * (k * H / 0.05) ** (N_S - 1) / (k * BOX) ** 3


def potential(folder, side, *keys, table="camb_transfer_z0.dat", backend="cpu"):
    """The modes of Phi = (3/5) zeta, from Zel'dovich's displacements at z = 0."""
    keys = (f"ic.spectrum={TABLES / table}", f"box.particles={side}", *KEYS, *keys)
    run(folder, *keys, "--overwrite", backend=backend)
    psi = read_snapshot(folder).displacements.T.reshape(3, side, side, side)
    modes = modes_of(side)
    delta = -2j * np.pi / BOX * (modes * fft.fftn(psi, axes=(1, 2, 3), norm="forward")).sum(axis=0)
    transfer = CubicSpline(*np.log(np.loadtxt(TABLES / table, usecols=(0, 7), unpack=True)))
    k = wavenumbers(modes)
    return delta / (5 / 3 * (k * H) ** 2 * np.exp(transfer(np.log(k))))


def pair(folder, side, shape, *keys, **options):
    keys = (f"ic.f_nl_shape={shape}", *keys)
    return [potential(folder, side, f"ic.f_nl={f}", *keys, **options) for f in (F_NL, -F_NL)]


def terms_of(shape):
    """The template, as weights and the powers of the three modes' P^(1/3)."""
    return [
        (weight, np.array(powers))
        for weight, kind in zip(TEMPLATES[shape], ((3, 3, 0), (2, 2, 2), (1, 2, 3)), strict=True)
        for powers in sorted(set(itertools.permutations(kind)))
        if weight != 0
    ]


def triangle_sums(values):
    """A function that sums, over the closed triangles, the three modes' values times powers of
    their P^(1/3). Its grid is so fine that no other triangle adds to a product's mean."""
    modes, side = modes_of(len(values)).astype(int), 3 * len(values) // 2
    is_kept = (np.abs(modes).max(axis=0) < len(values) / 2) & modes.any(axis=0)
    root = np.cbrt(variance(modes))

    @functools.cache
    def field(power):
        padded = np.zeros((side,) * 3, complex)
        padded[tuple(modes)] = values * is_kept * root**power
        return fft.irfftn(padded[..., : side // 2 + 1], padded.shape, norm="forward")

    mean = functools.cache(lambda p, q, r: np.mean(field(p) * field(q) * field(r)))
    return lambda powers: mean(*sorted(powers))


def projections(phi):
    """The sum of Phi1 Phi2 Phi3 B / (P1 P2 P3), for each template's B."""
    sums = triangle_sums(phi)
    return np.array([sum(w * sums(p - 3) for w, p in terms_of(shape)) for shape in TEMPLATES])


@functools.cache
def overlaps(side):
    """The sum of B B' / (P1 P2 P3), for each two templates."""
    sums, terms = triangle_sums(np.ones((side,) * 3)), [terms_of(shape) for shape in TEMPLATES]
    return np.array(
        [[sum(v * w * sums(p + q - 3) for v, p in a for w, q in b) for a in terms] for b in terms]
    )


@pytest.mark.unsanitized
@pytest.mark.parametrize("shape", TEMPLATES)
def test_the_bispectrum_gives_back_f_nl_and_its_shape(tmp_path, shape):
    """The optimal estimator, for the three templates at once (Komatsu, Spergel & Wandelt 2005)."""
    plus, minus = pair(tmp_path, 48, shape, "ic.fixed=true")
    found = np.linalg.solve(overlaps(48), (projections(plus) - projections(minus)) / 2)
    expected = [F_NL * (each == shape) for each in TEMPLATES]
    np.testing.assert_allclose(found, expected, atol=0.05 * F_NL)


@pytest.mark.unsanitized
@pytest.mark.parametrize("shape", TEMPLATES)
def test_the_power_changes_at_second_order_and_not_on_large_scales(tmp_path, shape):
    """For a kernel that goes as 1/k, the added power falls as 1/k^2 where P_Phi does as 1/k^3."""
    gaussian = potential(tmp_path, 24, "ic.fixed=true")
    plus, minus = pair(tmp_path, 24, shape, "ic.fixed=true")
    deviation = np.sqrt(variance(modes_of(24)))
    assert np.abs((plus + minus - 2 * gaussian) / deviation).max() < 1e-9
    added = np.abs((plus - gaussian) / deviation) ** 2
    radii = np.linalg.norm(modes_of(24), axis=0)
    longest, others = added[radii < 2].mean(), added[(radii >= 2) & (radii < 12)].mean()
    assert 0 < longest < 10 * others < 0.01

    keys = (f"ic.spectrum={TABLES / 'camb_transfer_z0.dat'}", "box.particles=24", *KEYS)
    keys += (f"ic.f_nl={20 * F_NL}", f"ic.f_nl_shape={shape}", "--dry-run")
    (warned,) = re.findall(r"adds up to about (\S+)%", run(tmp_path / "dry", *keys).stderr)
    assert 0.5 < float(warned) / (100 * 20**2 * max(longest, others)) < 2


def kernel(shape, first, second, result):
    """Of Scoccimarro et al. (2012), from the three modes' P_Phi."""
    x, y = np.cbrt(result / first), np.cbrt(result / second)
    constant, linear, square = {
        "local": (1, 0, 0),
        "equilateral": (-3, 2, 1),
        "orthogonal": (-9, 5, 4),
    }[shape]
    return constant + linear * (x + y) + square * (x - y) ** 2


@pytest.mark.parametrize("shape", TEMPLATES)
def test_those_kernels_give_the_templates_for_any_triangle(shape):
    power = np.random.default_rng(1).lognormal(size=(3, 20))
    orders = (np.roll(power, shift, axis=0) for shift in range(3))
    tree = sum(2 * kernel(shape, a, b, c) * a * b for a, b, c in orders)
    template = sum(w * np.prod(power ** (p[:, None] / 3), axis=0) for w, p in terms_of(shape))
    np.testing.assert_allclose(tree, template, rtol=1e-9)


def convolve(shape, phi, highest):
    """A direct sum over pairs of modes, with no grid and so no alias."""
    side, modes = len(phi), modes_of(len(phi)).astype(int).reshape(3, -1)

    def is_kept(m):
        radii = np.linalg.norm(m, axis=0)
        return (np.abs(m).max(axis=0) < side / 2) & (radii > 0) & (radii <= highest)

    result, first = modes[:, :, None], modes[:, None, :]
    second = result - first
    terms = kernel(shape, variance(first), variance(second), variance(result))
    terms = terms * phi[tuple(first)] * phi[tuple(second % side)]
    return (terms * is_kept(first) * is_kept(second) * is_kept(result)).sum(1).reshape(phi.shape)


CASES = {
    "seed": ("local", 8, ()),
    "fixed and paired": ("equilateral", 8, ("ic.fixed=true", "ic.paired=true")),
    "noise": ("orthogonal", 10, ("ic.noise={noise}",)),
    "cutoff": ("local", 10, (f"ic.k_cutoff={3.5 * 2 * np.pi / BOX}", "ic.paired=true")),
    "neutrinos": ("local", 8, ("cosmology.m_nu=0.3",)),
}


@pytest.mark.parametrize(
    ("case", "backend"),
    [*((case, "cpu") for case in CASES), ("seed", "cuda"), ("noise", "cuda")],
    indirect=["backend"],
)
def test_each_mode_is_the_sum_over_its_pairs(tmp_path, case, backend):
    shape, side, keys = CASES[case]
    np.save(tmp_path / "noise.npy", np.random.default_rng(1).normal(size=(side,) * 3))
    keys = [key.format(noise=tmp_path / "noise.npy") for key in keys]
    table = "camb_transfer_0.3eV_z0.dat" if case == "neutrinos" else "camb_transfer_z0.dat"
    phi = potential(tmp_path / "out", side, *keys, table=table)
    keys += [f"ic.f_nl={F_NL}", f"ic.f_nl_shape={shape}"]
    found = potential(tmp_path / "out", side, *keys, table=table, backend=backend) - phi
    expected = F_NL * convolve(shape, phi, 3.5 if case == "cutoff" else np.inf)
    assert np.abs(found - expected).max() < 1e-6 * np.abs(expected).max()


@pytest.mark.unsanitized
def test_the_bits_depend_on_neither_threads_nor_the_shape_of_nothing(tmp_path):
    def positions(*keys):
        run(tmp_path, "box.particles=12", "time.steps=1", *keys, "--overwrite")
        return read_snapshot(tmp_path).positions

    keys = ("ic.f_nl=300", "ic.f_nl_shape=orthogonal")
    assert np.array_equal(positions(*keys, "run.threads=1"), positions(*keys, "run.threads=3"))
    assert np.array_equal(positions(), positions("ic.f_nl=0", "ic.f_nl_shape=orthogonal"))


def test_a_ready_made_start_is_refused(tmp_path):
    field = write_field(tmp_path / "field.hdf5", np.zeros((16,) * 3))
    run(tmp_path / "first", "time.integrator=lpt", "output.redshifts=9")
    for start in (field, f"ic.snapshot={tmp_path / 'first' / 'snapshot_000.hdf5'}"):
        message = run(tmp_path / "out", start, "ic.f_nl=50", status=2).stderr
        assert re.search(f"ic.f_nl = 50 .* {start.partition('=')[0]}", message)
        assert not (tmp_path / "out").exists()
