/* The growth functions against closed forms and another code's table. */
#include "heard.h"
#include "reference_rows.h"
#include "testing.h"

#include <gsl/gsl_sf_hyperg.h>
#include <math.h>

#define assert_relative(value, expected, tolerance)                                                \
    assert_near((value) / (expected), 1.0, tolerance)

enum { SAMPLES = 300 };

static bf_growth *growth_of(bf_background background) {
    bf_growth *growth = NULL;
    assert_ok(bf_growth_create(&background, &growth));
    return growth;
}

/* From 1e-7 to 1, half of them late. */
static double any_scale_factor(uint64_t *seed) {
    return next_uniform(seed) < 0.5 ? pow(1e-7, next_uniform(seed)) : 1.0 - next_uniform(seed);
}

static void einstein_de_sitter_is_powers_of_a(void **unused) {
    (void)unused;
    bf_growth *growth = growth_of((bf_background){.omega_m = 1.0, .w0 = -1.0});
    uint64_t seed = 1;
    for (int i = 0; i < SAMPLES; i++) {
        const double a = any_scale_factor(&seed);
        const bf_epoch now = bf_epoch_at(growth, a);
        const double pairs[][2] = {{now.D, a},
                                   {now.f, 1.0},
                                   {now.F, pow(a, 1.5)},
                                   {now.E, -3.0 / 7.0 * a * a},
                                   {now.dE, -6.0 / 7.0 * a},
                                   {now.Ga, -a * a * a / 3.0},
                                   {now.Gb, 10.0 / 21.0 * a * a * a},
                                   {now.Gc, a * a * a / 7.0},
                                   {now.dGa, -a * a},
                                   {now.dGb, 10.0 / 7.0 * a * a},
                                   {now.dGc, 3.0 / 7.0 * a * a},
                                   {bf_hubble(bf_growth_background(growth), a), pow(a, -1.5)}};
        for (size_t j = 0; j < sizeof pairs / sizeof *pairs; j++) {
            assert_relative(pairs[j][0], pairs[j][1], 1e-10);
        }
        assert_near(bf_comoving_distance(growth, a), 2.0 * 2997.92458 * (1.0 - sqrt(a)), 1e-6);
    }
    bf_growth_destroy(growth);
}

/* D = a 2F1(1/3, 1; 11/6; -x) with x = a^3 (1 - Om) / Om, here after Pfaff's transformation. The
 * Wronskian with the decaying mode, H, gives f. */
static void lambda_cdm_is_hypergeometric(void **unused) {
    (void)unused;
    const double densities[] = {0.05, 0.302, 0.8};
    uint64_t seed = 2;
    for (int model = 0; model < 3; model++) {
        const double omega_m = densities[model];
        bf_growth *growth = growth_of((bf_background){.omega_m = omega_m, .w0 = -1.0});
        for (int i = 0; i < SAMPLES; i++) {
            const double a = any_scale_factor(&seed), x = pow(a, 3) * (1.0 - omega_m) / omega_m;
            const double D = a / (1.0 + x) * gsl_sf_hyperg_2F1(1.5, 1.0, 11.0 / 6.0, x / (1.0 + x));
            assert_relative(bf_epoch_at(growth, a).D, D, 1e-10);
            assert_relative(bf_epoch_at(growth, a).f, (2.5 * a / D - 1.5) / (1.0 + x), 1e-10);
            assert_relative(bf_scale_factor_at(growth, D), a, 1e-10);
        }
        bf_growth_destroy(growth);
    }
}

static void check_row(const bf_background *background, const bf_growth *growth,
                      const double *values) {
    (void)background;
    const bf_epoch now = bf_epoch_at(growth, values[0]);
    const double ours[] = {now.D, now.f, now.E, now.dE, now.Ga, now.Gb, now.Gc};
    for (int i = 0; i < 7; i++) {
        assert_relative(ours[i], values[i + 1], 1e-9);
    }
}

static void matches_the_reference_table(void **unused) {
    (void)unused;
    for_each_reference_row("growth.csv", check_row);
}

static void third_order_rates_are_derivatives_in_d(void **unused) {
    (void)unused;
    bf_growth *growth = growth_of((bf_background){.omega_m = 0.285, .w0 = -0.9, .wa = 0.2});
    for (int tenth = 1; tenth < 10; tenth++) {
        const double a = 0.1 * tenth;
        const bf_epoch now = bf_epoch_at(growth, a), before = bf_epoch_at(growth, a * 0.9999),
                       after = bf_epoch_at(growth, a * 1.0001);
        assert_relative(now.dGa, (after.Ga - before.Ga) / (after.D - before.D), 1e-7);
        assert_relative(now.dGb, (after.Gb - before.Gb) / (after.D - before.D), 1e-7);
        assert_relative(now.dGc, (after.Gc - before.Gc) / (after.D - before.D), 1e-7);
    }
    bf_growth_destroy(growth);
}

static void impossible_backgrounds_are_refused(void **unused) {
    (void)unused;
    bf_growth *growth = NULL;
    const bf_background bouncing = {.omega_m = 0.1, .omega_k = -1.5, .w0 = -1.0},
                        early_energy = {.omega_m = 0.3, .w0 = -0.5, .wa = 0.6};
    assert_fails(bf_growth_create(&bouncing, &growth), BF_BAD_INPUT, "H^2 is not positive");
    assert_fails(bf_growth_create(&early_energy, &growth), BF_BAD_INPUT, "not matter dominated");
    assert_null(growth);
}

static bf_status create_and_destroy(void) {
    bf_growth *growth = NULL;
    const bf_status status =
        bf_growth_create(&(bf_background){.omega_m = 0.3, .w0 = -1.0}, &growth);
    bf_growth_destroy(growth);
    return status;
}

static void allocations_may_fail(void **unused) {
    (void)unused;
    require_clean_allocation_failures(create_and_destroy);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(einstein_de_sitter_is_powers_of_a),
        cmocka_unit_test(lambda_cdm_is_hypergeometric),
        cmocka_unit_test(matches_the_reference_table),
        cmocka_unit_test(third_order_rates_are_derivatives_in_d),
        cmocka_unit_test(impossible_backgrounds_are_refused),
        cmocka_unit_test(allocations_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
