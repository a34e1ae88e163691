/* The memory plan against what a run takes, and choices in it that must change no result. */
#include "testing.h"

#include "simulation/state.h"

/* Keys and values in turn, ended by NULL. */
static void plan(bf_state *state, const char *const *settings) {
    bf_config *config = NULL;
    assert_ok(bf_config_create(&config));
    assert_ok(bf_config_set(config, "box.size", "100"));
    assert_ok(bf_config_set(config, "box.particles", "18"));
    assert_ok(bf_config_set(config, "run.backend", "cpu"));
    assert_ok(bf_config_set(config, "run.threads", "1"));
    assert_ok(bf_config_set(config, "time.steps", "2"));
    for (; *settings != NULL; settings += 2) {
        assert_ok(bf_config_set(config, settings[0], settings[1]));
    }
    assert_ok(bf_state_plan(state, config, (bf_reporter){0}));
    assert_ok(bf_state_open_device(state));
    bf_config_destroy(config);
}

static void run(bf_state *state) {
    assert_ok(bf_state_start(state));
    while (state->steps_done < state->schedule.step_count) {
        assert_ok(bf_state_advance(state, false));
    }
}

static double planned_peak(bf_state *state) {
    bf_table *table = NULL;
    assert_ok(bf_state_memory_table(state, &table));
    const double peak = bf_table_column(table, "bytes")[bf_table_rows(table) - 1];
    bf_table_destroy(table);
    return peak;
}

static void a_run_takes_what_was_planned(void **unused) {
    (void)unused;
    const char *const cases[][7] = {
        {NULL},
        {"ic.f_nl", "100", "time.integrator", "lpt", "ic.lpt_order", "1", NULL},
        {"ic.f_nl", "100", "ic.f_nl_shape", "orthogonal", "force.mesh", "18", NULL},
        {"force.suppress_until", "off", NULL},
        {"ic.redshift", "9", "ic.lpt_order", "3", NULL},
        {"ic.redshift", "9", "time.integrator", "cola", NULL},
        {"time.integrator", "lpt", "ic.lpt_order", "4", "output.redshifts", "3,1", NULL},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        bf_state state;
        plan(&state, cases[i]);
        const double planned = planned_peak(&state);
        run(&state);
        assert_near((double)state.device.peak_bytes, planned, 0.0);
        bf_state_destroy(&state);
    }
}

static double bytes_a_particle(const char *const *settings) {
    bf_state state;
    plan(&state, settings);
    const double bytes = planned_peak(&state) / (double)state.count;
    bf_state_destroy(&state);
    return bytes;
}

static void perturbation_theory_fits_its_budget(void **unused) {
    (void)unused;
    const char *settings[] = {"box.particles", "256", NULL, "49", "ic.lpt_order", "2", NULL};
    const double steps_alone = bytes_a_particle(settings);
    settings[2] = "ic.redshift";
    assert_near(bytes_a_particle(settings), steps_alone, 0.0);
    settings[5] = "3";
    assert_true(bytes_a_particle(settings) < 1.1 * steps_alone);
    settings[5] = "5";
    assert_true(bytes_a_particle(settings) * 256 * 256 * 256 < 20e9);
}

static void too_high_an_order_is_named_as_the_cause(void **unused) {
    (void)unused;
    bf_state state;
    plan(&state, (const char *const[]){"time.integrator", "lpt", "ic.lpt_order", "5",
                                       "output.redshifts", "1,0", "box.particles", "8192", NULL});
    assert_fails(bf_state_check_memory(&state), BF_BAD_INPUT, "ic.lpt_order");
    bf_state_destroy(&state);
}

static void assert_same_particles(const bf_state *a, const bf_state *b, double tolerance) {
    for (int axis = 0; axis < 3; axis++) {
        for (int64_t m = 0; m < a->count; m++) {
            assert_near(a->vectors[BF_DISPLACEMENT][axis][m], b->vectors[BF_DISPLACEMENT][axis][m],
                        tolerance);
        }
    }
}

static void keeping_fewer_gradients_changes_no_bit(void **unused) {
    (void)unused;
    const char *const settings[] = {
        "time.integrator", "lpt", "ic.lpt_order", "5", "box.particles", "10", NULL};
    bf_state roomy, tight;
    plan(&roomy, settings);
    plan(&tight, settings);
    assert_int_equal(roomy.lpt.slots, 30);
    tight.lpt.slots = 2;
    run(&roomy);
    run(&tight);
    assert_same_particles(&roomy, &tight, 0.0);
    bf_state_destroy(&roomy);
    bf_state_destroy(&tight);
}

/* As a run of more than 2^30 particles does. */
static void depositing_in_batches_gives_the_same_force(void **unused) {
    (void)unused;
    bf_state whole, batched;
    plan(&whole, (const char *const[]){NULL});
    plan(&batched, (const char *const[]){NULL});
    batched.needs.particles = 4 * 18 * 18 + 7;
    run(&whole);
    run(&batched);
    assert_same_particles(&whole, &batched, 1e-11);
    bf_state_destroy(&whole);
    bf_state_destroy(&batched);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_run_takes_what_was_planned),
        cmocka_unit_test(perturbation_theory_fits_its_budget),
        cmocka_unit_test(too_high_an_order_is_named_as_the_cause),
        cmocka_unit_test(keeping_fewer_gradients_changes_no_bit),
        cmocka_unit_test(depositing_in_batches_gives_the_same_force),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
