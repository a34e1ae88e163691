/* The integrators' weights, and where the steps fall. */
#include "heard.h"
#include "integrators/scheme.h"
#include "reference_rows.h"
#include "testing.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static heard messages;

static bf_status plan_config(bf_config *config, bf_schedule *schedule) {
    const bf_background background = {.omega_m = config->cosmology.omega_m, .w0 = -1.0};
    bf_reporter reporter = listen_into(&messages);
    bf_growth *growth = NULL;
    bf_status status = bf_growth_create(&background, &growth);
    if (status == BF_OK) {
        status = bf_schedule_create(config, growth, &reporter, schedule);
    }
    bf_growth_destroy(growth);
    return status;
}

/* Output redshifts must be given highest first. */
static bf_status plan(const char *settings, bf_schedule *schedule) {
    bf_config *config = config_with(settings);
    const bf_status status = plan_config(config, schedule);
    bf_config_destroy(config);
    return status;
}

static bf_schedule schedule_of(const char *settings) {
    bf_schedule schedule = {0};
    assert_ok(plan(settings, &schedule));
    return schedule;
}

static void check_weights(const bf_background *background, const bf_growth *growth,
                          const double *values) {
    const bf_scheme *schemes[] = {&bf_bullfrog, &bf_fastpm, &bf_powerfrog, &bf_bullfrog_kdk};
    const bf_step_context context = {.background = background};
    const double *expected = values + 2;
    for (int i = 0; i < 4 && !isnan(*expected); i++) {
        bf_step step = {.begin = bf_epoch_at(growth, values[0]),
                        .end = bf_epoch_at(growth, values[1])};
        assert_ok(schemes[i]->fill(&context, &step));
        for (int j = 0; j < step.operation_count; j++) {
            if (step.operations[j].kind == BF_KICK) {
                assert_near(step.operations[j].alpha, *expected++, 1e-9);
            }
        }
    }
    assert_int_equal(expected - values, values[0] == 0.0 ? 5 : 7);
}

static void weights_match_the_reference_table(void **unused) {
    (void)unused;
    for_each_reference_row("weights.csv", check_weights);
}

static void einstein_de_sitter_weights_have_closed_forms(void **unused) {
    (void)unused;
    bf_schedule bullfrog = schedule_of("cosmology.omega_m = 1\ntime.steps = 50\n");
    bf_schedule fastpm =
        schedule_of("cosmology.omega_m = 1\ntime.steps = 50\ntime.integrator = fastpm\n");
    for (int i = 0; i < 50; i++) {
        const double n = i, alpha = (4 * n * (4 * n + 1) - 5) / (4 * n * (4 * n + 7) + 7);
        const bf_operation *operations = bullfrog.steps[i].operations;
        assert_near(operations[0].c, 0.01, 1e-12);
        assert_near(operations[1].alpha, alpha, 1e-10);
        assert_near(operations[1].beta, (1 - alpha) * 50 / (n + 0.5), 1e-9);
        assert_near(operations[2].c, 0.01, 1e-12);
        assert_near(fastpm.steps[i].operations[1].alpha, pow(n / (n + 1), 1.5), 1e-10);
    }
    bf_schedule_destroy(&bullfrog);
    bf_schedule_destroy(&fastpm);
}

/* Follows a particle on the trajectory psi = D psi1 + E psi2, whose force is
 * D psi1 + (E - D^2) psi2, for one of the two fields at a time. */
static void require_exact_order(const bf_schedule *schedule, int order) {
    const bf_epoch *start = &schedule->start, *end = &schedule->steps[schedule->step_count - 1].end;
    double psi = order == 1 ? start->D : start->E, v = order == 1 ? 1.0 : start->dE;
    for (const bf_step *step = schedule->steps; step < schedule->steps + schedule->step_count;
         step++) {
        for (int i = 0; i < step->operation_count; i++) {
            const bf_operation *each = &step->operations[i];
            const double D = step->begin.D + 0.5 * i * (step->end.D - step->begin.D);
            const double field = order == 1 ? each->psi1_weight : each->psi2_weight;
            if (each->kind == BF_DRIFT) {
                psi += each->c * v + field;
            } else {
                v = each->alpha * v + each->beta * (order == 1 ? psi : psi - D * D) + field;
            }
        }
    }
    assert_near(psi, order == 1 ? end->D : end->E, 1e-12);
    assert_near(v, order == 1 ? 1.0 : end->dE, 1e-12);
}

static void any_steps_keep_the_orders_that_a_scheme_promises(void **unused) {
    (void)unused;
    const char *names[] = {"bullfrog", "fastpm", "powerfrog", "bullfrog-kdk", "cola"};
    const char *spacings[] = {"D", "a", "log_a"};
    uint64_t seed = 3;
    for (int i = 0; i < 30; i++) {
        char settings[256];
        snprintf(settings, sizeof settings,
                 "time.integrator = %s\ntime.spacing = %s\ntime.steps = %d\nic.redshift = %f\n"
                 "time.cola_n_lpt = %d\n",
                 names[i % 5], spacings[i % 3], 1 + (int)(20 * next_uniform(&seed)),
                 5 + 100 * next_uniform(&seed), i / 5 - 3);
        bf_schedule schedule = schedule_of(settings);
        require_exact_order(&schedule, 1);
        if (i % 5 >= 3) {
            require_exact_order(&schedule, 2);
        }
        bf_schedule_destroy(&schedule);
    }
}

static void steps_are_uniform_in_their_variable(void **unused) {
    (void)unused;
    bf_schedule in_d = schedule_of("");
    bf_schedule in_a = schedule_of("time.integrator = cola\nic.redshift = 9\n");
    bf_schedule in_log = schedule_of("time.integrator = leapfrog\nic.redshift = 9\n");
    for (int i = 0; i < 10; i++) {
        assert_near(in_d.steps[i].end.D / in_d.steps[9].end.D, 0.1 * (i + 1), 1e-12);
        assert_near(in_a.steps[i].end.a, 0.1 + 0.09 * (i + 1), 1e-12);
        assert_near(log10(in_log.steps[i].end.a), 0.1 * (i - 9), 1e-12);
    }
    bf_schedule_destroy(&in_d);
    bf_schedule_destroy(&in_a);
    bf_schedule_destroy(&in_log);
}

static void require_ends(const char *settings, int count, const double *a, const int *outputs) {
    bf_schedule schedule = schedule_of(settings);
    assert_int_equal(schedule.step_count, count);
    for (int i = 0; i < count; i++) {
        assert_near(schedule.steps[i].end.a, a[i], 1e-12);
        assert_int_equal(schedule.steps[i].output, outputs[i]);
    }
    bf_schedule_destroy(&schedule);
}

static void outputs_end_steps(void **unused) {
    (void)unused;
    require_ends("cosmology.omega_m = 1\ntime.steps = 5\noutput.redshifts = 99, 1, 0\n", 5,
                 (double[]){0.01, 0.255, 0.5, 0.75, 1}, (int[]){0, -1, 1, -1, 2});
    require_ends("time.boundaries = 1, inf, 9\noutput.redshifts = 3, 1, 0\n", 4,
                 (double[]){0.1, 0.25, 0.5, 1}, (int[]){-1, 0, 1, 2});
    require_ends("ic.redshift = 9\ntime.steps = 1\noutput.redshifts = 9, 1, 0\n", 2,
                 (double[]){0.5, 1}, (int[]){1, 2});
    assert_non_null(strstr(messages.warnings, "taking 2"));
}

static void a_step_is_suppressed_if_it_starts_above_the_redshift(void **unused) {
    (void)unused;
    const char *limits[] = {"off", "30", "25", "0"};
    const int counts[] = {0, 1, 2, 4};
    for (int i = 0; i < 4; i++) {
        char settings[128];
        snprintf(settings, sizeof settings,
                 "time.boundaries = 30, 25, 1\nforce.suppress_until = %s\n", limits[i]);
        bf_schedule schedule = schedule_of(settings);
        for (int step = 0; step < 4; step++) {
            assert_int_equal(schedule.steps[step].suppressed, step < counts[i]);
        }
        bf_schedule_destroy(&schedule);
    }
}

static void kick_drift_kick_takes_one_force_a_step(void **unused) {
    (void)unused;
    bf_schedule schedule = schedule_of("time.integrator = bullfrog-kdk\n");
    assert_int_equal(schedule.steps[0].operations[0].kind, BF_DRIFT);
    for (int step = 1; step < 10; step++) {
        assert_int_equal(schedule.steps[step].operations[0].reuses_force, step > 1);
        assert_false(schedule.steps[step].operations[2].reuses_force);
    }
    bf_schedule_destroy(&schedule);
}

static void impossible_steps_are_refused(void **unused) {
    (void)unused;
    const char *cases[][2] = {
        {"time.spacing = log_a\n", "finite ic.redshift"},
        {"time.boundaries = 3, 3\n", "z = 3 twice"},
        {"time.boundaries = 20\nic.redshift = 9\n", "before the start"},
        {"time.boundaries = 0.5\noutput.redshifts = 1\n", "after the last"},
        {"time.integrator = powerfrog\ncosmology.omega_m = 0.01\n", "use bullfrog"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        bf_schedule schedule = {0};
        assert_fails(plan(cases[i][0], &schedule), BF_BAD_INPUT, cases[i][1]);
        assert_null(schedule.steps);
    }
}

static bf_config *usual;

static bf_status plan_and_tabulate(void) {
    bf_schedule schedule = {0};
    bf_table *table = NULL;
    bf_status status = plan_config(usual, &schedule);
    if (status == BF_OK) {
        status = bf_schedule_table(&schedule, &table);
    }
    bf_table_destroy(table);
    bf_schedule_destroy(&schedule);
    return status;
}

static void allocations_may_fail(void **unused) {
    (void)unused;
    usual = config_with("");
    require_clean_allocation_failures(plan_and_tabulate);
    bf_config_destroy(usual);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(weights_match_the_reference_table),
        cmocka_unit_test(einstein_de_sitter_weights_have_closed_forms),
        cmocka_unit_test(any_steps_keep_the_orders_that_a_scheme_promises),
        cmocka_unit_test(steps_are_uniform_in_their_variable),
        cmocka_unit_test(outputs_end_steps),
        cmocka_unit_test(a_step_is_suppressed_if_it_starts_above_the_redshift),
        cmocka_unit_test(kick_drift_kick_takes_one_force_a_step),
        cmocka_unit_test(impossible_steps_are_refused),
        cmocka_unit_test(allocations_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
