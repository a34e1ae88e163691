/* The background and growth with radiation and massive neutrinos, against closed forms. */
#include "heard.h"
#include "integrators/scheme.h"
#include "internal/portable.h"
#include "testing.h"

#include <gsl/gsl_integration.h>
#include <math.h>

#define assert_relative(value, expected, tolerance)                                                \
    assert_near((value) / (expected), 1.0, tolerance)

static bf_growth *growth_with(const char *settings) {
    bf_config *config = config_with(settings);
    const bf_background background = bf_background_of(config);
    bf_growth *growth = NULL;
    assert_ok(bf_growth_create(&background, &growth));
    bf_config_destroy(config);
    return growth;
}

/* With y = a / a_eq, D is 1 + 3y/2 (Meszaros 1974) and conformal time sqrt(1 + y) - 1. */
static void matter_and_radiation_follow_meszaros(void **unused) {
    (void)unused;
    bf_background background = {.w0 = -1.0, .radiation = bf_radiation_from(0.7, 2.7255, 3.0, 0.0)};
    const double omega_r = background.radiation.omega_r, omega_m = 1.0 - omega_r;
    background.omega_m = omega_m;
    bf_growth *growth = NULL;
    assert_ok(bf_growth_create(&background, &growth));
    for (int i = 0; i <= 70; i++) {
        const double a = pow(10.0, -0.1 * i), D = a + 2.0 / 3.0 * omega_r / omega_m;
        const bf_epoch now = bf_epoch_at(growth, a);
        assert_relative(now.D, D, 1e-10);
        assert_relative(now.f, a / D, 1e-10);
        assert_relative(now.F, a * sqrt(omega_m * a + omega_r), 1e-10);
        assert_relative(bf_scale_factor_at(growth, D), a, 1e-8);
        assert_near(bf_comoving_distance(growth, a),
                    2.0 * 2997.92458 * (1.0 - sqrt(omega_m * a + omega_r)) / omega_m, 1e-6);
    }
    assert_relative(bf_epoch_at(growth, 0.0).D, 2.0 / 3.0 * omega_r / omega_m, 1e-14);
    bf_growth_destroy(growth);
}

static double fermi_dirac_energy(double x, void *mass) {
    return x * x * hypot(x, *(double *)mass) / (exp(x) + 1.0);
}

/* The number is (3/2) zeta(3) and the energy 7 pi^4 / 120, in units of the temperature. */
static void neutrinos_have_the_fermi_dirac_density(void **unused) {
    (void)unused;
    const bf_radiation hot = bf_radiation_from(0.7, 2.7255, 3.044, 0.3);
    const double number = 1.5 * 1.2020569031595943, energy = 7.0 * pow(BF_PI, 4) / 120.0;
    assert_relative(hot.omega_nu * 0.49, 0.3 / 93.14, 1e-14);
    gsl_integration_workspace *room = gsl_integration_workspace_alloc(100);
    for (int i = 0; i <= 24; i++) {
        const double a = pow(10.0, -0.25 * i);
        double mass = a * hot.omega_nu / hot.omega_nu_early * energy / number, integral, error;
        gsl_integration_qag(&(gsl_function){fermi_dirac_energy, &mass}, 0.0, 60.0, 0.0, 1e-12, 100,
                            GSL_INTEG_GAUSS41, room, &integral, &error);
        assert_relative(bf_radiation_at(&hot, a).density - hot.omega_photons + hot.omega_nu * a,
                        hot.omega_nu_early * integral / energy, 1e-8);
    }
    gsl_integration_workspace_free(room);
}

static const char *const UNIVERSES[] = {
    "cosmology.radiation = true\n",
    "cosmology.m_nu = 0.4\n",
    "cosmology.m_nu = 1e-4\ncosmology.n_eff = 4\ncosmology.omega_k = 0.05\ncosmology.w0 = -0.9\n",
};
enum { UNIVERSE_COUNT = sizeof UNIVERSES / sizeof *UNIVERSES };

/* F d(F y')/dD = (3/2) Ocb a (y + source) holds for each, with derivatives from differences. */
static void growth_solves_its_equations(void **unused) {
    (void)unused;
    for (int universe = 0; universe < UNIVERSE_COUNT; universe++) {
        bf_growth *growth = growth_with(UNIVERSES[universe]);
        const bf_background *background = bf_growth_background(growth);
        assert_near(bf_hubble(background, 1.0), 1.0, 1e-15);
        for (int i = 1; i <= 12; i++) {
            const double a = pow(0.4, i);
            const bf_epoch at = bf_epoch_at(growth, a), from = bf_epoch_at(growth, a * 0.9995),
                           to = bf_epoch_at(growth, a * 1.0005);
            const double D = at.D, width = to.D - from.D;
            const double scale = at.F / (1.5 * bf_omega_cb(background) * a * width);
            const double pairs[][2] = {
                {scale * (to.F - from.F), D},
                {scale * (to.F * to.dE - from.F * from.dE), at.E - D * D},
                {scale * (to.F * to.dGa - from.F * from.dGa), at.Ga - 2.0 * D * D * D},
                {scale * (to.F * to.dGb - from.F * from.dGb), at.Gb - 2.0 * D * (at.E - D * D)},
                {(to.E - from.E) / width, at.dE},
                {(to.Ga - from.Ga) / width, at.dGa},
                {(to.Gb - from.Gb) / width, at.dGb},
                {(to.Gc - from.Gc) / width, at.dGc},
                {width / (0.001 * D), at.f}};
            for (size_t j = 0; j < sizeof pairs / sizeof *pairs; j++) {
                assert_relative(pairs[j][0], pairs[j][1], 1e-5);
            }
        }
        bf_growth_destroy(growth);
    }
}

/* A flow psi = x[0] psi1 + x[1] psi2 has the force x[0] psi1 + (x[1] - x[0]^2) psi2, to second
 * order. */
static void take_step(const bf_step *step, double x[2], double v[2]) {
    for (const bf_operation *op = step->operations; op < step->operations + step->operation_count;
         op++) {
        const double force[] = {x[0], x[1] - x[0] * x[0]};
        const double frame[] = {op->psi1_weight, op->psi2_weight};
        for (int i = 0; i < 2; i++) {
            if (op->kind == BF_DRIFT) {
                x[i] += op->c * v[i] + frame[i];
            } else {
                v[i] = op->alpha * v[i] + op->beta * force[i] + frame[i];
            }
        }
    }
}

static bf_schedule schedule_with(const bf_growth *growth, const char *settings) {
    bf_config *config = config_with(settings);
    bf_schedule schedule = {0};
    assert_ok(bf_schedule_create(config, growth, NULL, &schedule));
    bf_config_destroy(config);
    return schedule;
}

/* Drift-kick-drift has one weight to choose, and makes the velocity exact. Its two drifts are the
 * trapezoidal rule for the position. Kick-drift-kick makes both exact. */
static void bullfrog_keeps_second_order_growth(void **unused) {
    (void)unused;
    const char *const plans[] = {"time.steps = 10\n", "time.boundaries = 1e4, 3000, 100, 3\n",
                                 "time.integrator = bullfrog-kdk\nic.redshift = 999\n"};
    for (int i = 0; i < 3 * UNIVERSE_COUNT; i++) {
        bf_growth *growth = growth_with(UNIVERSES[i / 3]);
        bf_schedule schedule = schedule_with(growth, plans[i % 3]);
        for (const bf_step *step = schedule.steps; step < schedule.steps + schedule.step_count;
             step++) {
            double x[] = {step->begin.D, step->begin.E}, v[] = {1.0, step->begin.dE};
            take_step(step, x, v);
            assert_relative(x[0], step->end.D, 1e-13);
            assert_near(v[0], 1.0, 1e-13);
            assert_relative(v[1], step->end.dE, 1e-12);
            if (i % 3 == 2) {
                assert_relative(x[1], step->end.E, 1e-12);
            }
        }
        bf_schedule_destroy(&schedule);
        bf_growth_destroy(growth);
    }
}

/* A first step from the Big Bang passes over equality, and leaves E off by about a_eq D. */
static void every_integrator_ends_on_the_growth_functions(void **unused) {
    (void)unused;
    const struct {
        const char *settings;
        double tolerance;
    } plans[] = {
        {"time.steps = 10\n", 2e-3},
        {"time.steps = 200\n", 1e-3},
        {"time.steps = 200\ntime.integrator = bullfrog-kdk\n", 1e-3},
        {"time.steps = 200\ntime.integrator = powerfrog\n", 2e-3},
        {"time.steps = 200\ntime.integrator = fastpm\n", 1e-2}, /* its transient is 1 / steps */
        {"time.steps = 200\nic.redshift = 49\n", 2e-5},
        {"time.steps = 2000\ntime.integrator = powerfrog\nic.redshift = 49\n", 2e-5},
        {"time.steps = 2000\ntime.integrator = fastpm\nic.redshift = 49\n", 2e-5},
        {"time.steps = 400\ntime.integrator = leapfrog\nic.redshift = 49\n", 2e-4},
        {"time.steps = 10\ntime.integrator = cola\nic.redshift = 49\n", 1e-12},
    };
    for (int universe = 0; universe < UNIVERSE_COUNT; universe++) {
        bf_growth *growth = growth_with(UNIVERSES[universe]);
        for (size_t i = 0; i < sizeof plans / sizeof *plans; i++) {
            bf_schedule schedule = schedule_with(growth, plans[i].settings);
            double x[] = {schedule.start.D, schedule.start.E}, v[] = {1.0, schedule.start.dE};
            for (int number = 0; number < schedule.step_count; number++) {
                take_step(&schedule.steps[number], x, v);
            }
            assert_relative(x[0], bf_epoch_at(growth, 1.0).D, plans[i].tolerance);
            assert_relative(x[1], bf_epoch_at(growth, 1.0).E, plans[i].tolerance);
            bf_schedule_destroy(&schedule);
        }
        bf_growth_destroy(growth);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(matter_and_radiation_follow_meszaros),
        cmocka_unit_test(neutrinos_have_the_fermi_dirac_density),
        cmocka_unit_test(growth_solves_its_equations),
        cmocka_unit_test(bullfrog_keeps_second_order_growth),
        cmocka_unit_test(every_integrator_ends_on_the_growth_functions),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
