/* Arrays, transforms, filters and sums of both back ends, against direct sums in long double. */
#include "stages.h"

#include <complex.h>
#include <math.h>

typedef long double complex exact;

static int64_t wave_number(int64_t index, int64_t n) {
    return index > n / 2 ? index - n : index;
}

/* The mode m of real nodes, straight from the definition. */
static exact direct_mode(const double *nodes, int64_t n, const int64_t m[3]) {
    exact roots[16];
    for (int64_t j = 0; j < n; j++) {
        roots[j] = cexpl(-I * TWO_PI * (long double)j / (long double)n);
    }
    exact sum = 0.0L;
    for (int64_t i = 0; i < n * n * n; i++) {
        const int64_t phase = m[0] * (i / (n * n)) + m[1] * (i / n % n) + m[2] * (i % n);
        sum += nodes[i] * roots[(phase % n + n) % n];
    }
    return sum;
}

static int64_t stored_modes(bf_grid grid) {
    return grid.row == grid.n ? grid.n / 2 : grid.n / 2 + 1;
}

static void stored_mode(bf_grid grid, int64_t number, int64_t m[3]) {
    const int64_t row = number / stored_modes(grid);
    m[0] = wave_number(row / grid.n, grid.n);
    m[1] = wave_number(row % grid.n, grid.n);
    m[2] = number % stored_modes(grid);
}

/* Real and imaginary parts in the order of stored_mode. */
static double *modes_of(bf_grid grid) {
    const int64_t n = grid.n, length = 2 * stored_modes(grid);
    double *modes = to_host(grid.data, bf_grid_doubles(grid));
    for (int64_t i = 0; i < n * n * length; i++) {
        modes[i] = modes[i / length / n * grid.plane + i / length % n * grid.row + i % length];
    }
    return modes;
}

static bf_grid spectrum_of(const double *nodes, int64_t n) {
    const bf_grid grid = grid_of(nodes, n);
    STAGE(forward, grid);
    return grid;
}

static void combine_keeps_its_contract(void **state) {
    (void)state;
    enum { COUNT = 1001 };
    uint64_t seed = 1;
    const double *y = random_values(COUNT, &seed), *x = random_values(COUNT, &seed);
    double *target = to_device(y, COUNT), *other = to_device(x, COUNT);
    STAGE(combine, target + 1, 0.5, -2.0, other, target + 1, COUNT - 2);
    const double *result = to_host(target, COUNT);
    for (int i = 0; i < COUNT; i++) {
        const bool inside = i > 0 && i < COUNT - 1;
        assert_near(result[i], inside ? y[i] * (0.5 - 2.0 * x[i - 1]) : y[i], 1e-15);
    }

    STAGE(combine, target, 0.0, NAN, NULL, NULL, COUNT);
    STAGE(combine, target, 0.0, 3.0, NULL, other, COUNT);
    STAGE(combine, target, 1.0, 1.0, NULL, NULL, COUNT);
    STAGE(combine, target, 7.0, 7.0, NULL, NULL, 0);
    result = to_host(target, COUNT);
    for (int i = 0; i < COUNT; i++) {
        assert_near(result[i], 3.0 * x[i] + 1.0, 1e-15);
    }
}

static void copy_changes_only_the_strides(void **state) {
    (void)state;
    const int64_t n = 18;
    uint64_t seed = 2;
    prepare_stage((bf_needs){.grid_count = 1, .grids = {n}});
    const double *nodes = random_values(n * n * n, &seed);
    const bf_grid padded = grid_of(NULL, n), packed = bf_packed_grid(grid_of(NULL, n).data, n);
    STAGE(copy, padded, bf_packed_grid(to_device(nodes, n * n * n), n));
    STAGE(copy, packed, padded);
    assert_arrays_near(nodes_of(padded), nodes, n * n * n, 0.0);
    assert_arrays_near(to_host(packed.data, n * n * n), nodes, n * n * n, 0.0);
}

static void transforms_match_the_definition(void **state) {
    (void)state;
    const int64_t sides[] = {2, 3, 4, 7, 10};
    uint64_t seed = 3;
    for (size_t s = 0; s < sizeof sides / sizeof sides[0]; s++) {
        const int64_t n = sides[s], count = n * n * (n / 2 + 1);
        prepare_stage((bf_needs){.grid_count = 1, .grids = {n}});
        double *nodes = random_values(n * n * n, &seed);
        double complex *expected = host_array(count, sizeof *expected);
        const bf_grid grid = spectrum_of(nodes, n);
        for (int64_t i = 0; i < count; i++) {
            int64_t m[3];
            stored_mode(grid, i, m);
            expected[i] = (double complex)direct_mode(nodes, n, m);
        }
        assert_arrays_near(modes_of(grid), (double *)expected, 2 * count, 1e-14);

        STAGE(inverse, grid);
        for (int64_t i = 0; i < n * n * n; i++) {
            nodes[i] *= (double)(n * n * n);
        }
        assert_arrays_near(nodes_of(grid), nodes, n * n * n, 1e-14);
    }
}

static exact filter_factor(const bf_filter *filter, const int64_t m[3], int64_t n, int64_t least) {
    const long double radius = sqrtl((long double)(m[0] * m[0] + m[1] * m[1] + m[2] * m[2]));
    exact factor = filter->scale;
    for (int axis = 0; axis < 3; axis++) {
        const long double k = TWO_PI * (long double)m[axis] / (long double)n;
        factor *= cexpl(I * k * filter->shift);
        factor /= m[axis] == 0 ? 1.0L : powl(sinl(k / 2) / (k / 2), filter->deconvolve);
        for (int i = 0; i < filter->derivative[axis]; i++) {
            factor *= I * (long double)m[axis];
        }
        if (!filter->keep_nyquist && 4 * m[axis] * m[axis] >= least * least) {
            return 0.0L;
        }
    }
    if (filter->band_max > 0.0 && (radius < filter->band_min || radius >= filter->band_max)) {
        return 0.0L;
    }
    if (filter->inverse_laplacian) {
        return radius > 0.0L ? -factor / (radius * radius) : 0.0L;
    }
    return factor;
}

/* `nodes` is the source before its transform, or NULL for a source without data. */
static void check_filter(bf_grid target, bf_grid source, const double *nodes, bf_filter filter) {
    const int64_t count = target.n * target.n * stored_modes(target);
    const int64_t least = target.n < source.n ? target.n : source.n;
    double complex *expected = (double complex *)modes_of(target);
    for (int64_t i = 0; i < count; i++) {
        int64_t m[3];
        stored_mode(target, i, m);
        exact value = filter_factor(&filter, m, source.n, least);
        value *= nodes == NULL || value == 0.0L ? 1.0L : direct_mode(nodes, source.n, m);
        expected[i] =
            (double complex)value + (filter.keep == 0.0 ? 0.0 : filter.keep * expected[i]);
    }
    bf_apply_filter(&stage_device, target, source, &filter);
    assert_arrays_near(modes_of(target), (double *)expected, 2 * count, 1e-13);
}

static void filter_multiplies_pads_and_crops(void **state) {
    (void)state;
    uint64_t seed = 4;
    prepare_stage((bf_needs){.grid_count = 2, .grids = {6, 9}});
    const double *small = random_values(216, &seed), *large = random_values(729, &seed);
    const bf_grid own = spectrum_of(small, 6), packed = bf_packed_grid(grid_of(NULL, 6).data, 6);
    const bf_filter tide = {.scale = 2.0, .derivative = {2, 1, 0}, .inverse_laplacian = true};
    const bf_filter band = {.keep = -1.0, .scale = 3.0, .band_min = 1.0, .band_max = 2.0};
    const bf_filter shift = {.scale = 1.0, .derivative = {0, 0, 1}, .shift = 0.3, .deconvolve = 3};

    check_filter(grid_of(NULL, 9), own, small, tide);
    check_filter(spectrum_of(large, 9), own, small, band);
    check_filter(grid_of(NULL, 9), spectrum_of(large, 9), large, shift);
    check_filter(packed, spectrum_of(large, 9), large, shift);
    check_filter(packed, own, small, (bf_filter){.scale = 1.0});
    check_filter(grid_of(NULL, 9), packed, small, tide);
    check_filter(packed, (bf_grid){.n = 6}, NULL, band);
    check_filter(own, own, small,
                 (bf_filter){.keep = 0.5, .scale = 0.5, .shift = 0.5, .keep_nyquist = true});
}

/* Over the whole cube of modes, with no use of the conjugate symmetry. */
static void direct_shells(const double *a, const double *b, int64_t n, bf_shell *shells[3]) {
    for (int64_t i = 0; i < n * n * n; i++) {
        const int64_t m[3] = {wave_number(i / (n * n), n), wave_number(i / n % n, n),
                              wave_number(i % n, n)};
        const double radius = sqrt((double)(m[0] * m[0] + m[1] * m[1] + m[2] * m[2]));
        if (lround(radius) > n / 2) {
            continue;
        }
        const exact mode_a = direct_mode(a, n, m), mode_b = direct_mode(b, n, m);
        const double cross = (double)creall(mode_a * conjl(mode_b));
        for (int sight = 0; sight < 3; sight++) {
            const double mu = radius > 0.0 ? (double)m[sight] / radius : 0.0;
            bf_shell *shell = &shells[sight][lround(radius)];
            shell->modes += 1.0;
            shell->radius += radius;
            shell->aa += (double)creall(mode_a * conjl(mode_a));
            shell->bb += (double)creall(mode_b * conjl(mode_b));
            shell->ab += cross;
            shell->ab_mu2 += cross * pow(mu, 2.0);
            shell->ab_mu4 += cross * pow(mu, 4.0);
        }
    }
}

static void shells_match_a_sum_over_all_modes(void **state) {
    (void)state;
    uint64_t seed = 5;
    for (int64_t n = 9; n <= 10; n++) {
        const int64_t count = n / 2 + 1;
        prepare_stage((bf_needs){.grid_count = 1, .grids = {n}});
        const double *a = random_values(n * n * n, &seed), *b = random_values(n * n * n, &seed);
        bf_shell shells[6], expected[3][6] = {0};
        direct_shells(a, b, n, (bf_shell *[]){expected[0], expected[1], expected[2]});
        for (int sight = 0; sight < 3; sight++) {
            STAGE(sum_shells, spectrum_of(a, n), spectrum_of(b, n), sight, shells);
            assert_ok(bf_device_finish(&stage_device));
            assert_arrays_near((double *)shells, (double *)expected[sight], 7 * count, 1e-14);
        }
    }
}

static void node_sums_skip_the_padding(void **state) {
    (void)state;
    uint64_t seed = 6;
    for (int64_t n = 17; n <= 18; n++) {
        const int64_t count = n * n * n;
        prepare_stage((bf_needs){.grid_count = 1, .grids = {n}});
        double *a = random_values(3 * count, &seed), *b = a + count, *c = b + count;
        long double product = 0.0L;
        int64_t negative = 0;
        a[0] = -0.0;
        for (int64_t i = 0; i < count; i++) {
            product += (long double)a[i] * b[i] * c[i];
            negative += a[i] < 0.0;
        }
        assert_near(STAGE(sum_product, grid_of(a, n), grid_of(b, n), grid_of(c, n)),
                    (double)product, 1e-13);
        assert_int_equal(STAGE(count_negative, grid_of(a, n)), negative);
    }
}

static void the_first_failure_sticks(void **state) {
    (void)state;
    const double one = 1.0;
    prepare_stage((bf_needs){.grid_count = 1, .grids = {4}});
    double *array = to_device(&one, 1);
    STAGE(forward, grid_of(NULL, 6));
    STAGE(combine, array, 1.0, 1.0, NULL, NULL, 1);
    assert_fails(bf_device_finish(&stage_device), BF_FAILED, "prepared");
    assert_fails(bf_device_finish(&stage_device), BF_FAILED, "prepared");
}

int main(void) {
    const struct CMUnitTest tests[] = {
        STAGE_TEST(combine_keeps_its_contract),        STAGE_TEST(copy_changes_only_the_strides),
        STAGE_TEST(transforms_match_the_definition),   STAGE_TEST(filter_multiplies_pads_and_crops),
        STAGE_TEST(shells_match_a_sum_over_all_modes), STAGE_TEST(node_sums_skip_the_padding),
        STAGE_TEST(the_first_failure_sticks),
    };
    return run_stage_tests(tests);
}
