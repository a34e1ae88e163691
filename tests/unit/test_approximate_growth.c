/* Why E must be the true second-order growth: with -(3/7) D^2 in its place, BullFrog's weights
 * solve Einstein-de Sitter's equation of motion, and no number of steps reaches Lambda-CDM's. */
#include "heard.h"
#include "integrators/scheme.h"
#include "simulation/state.h"
#include "testing.h"

#include <math.h>
#include <stdio.h>

enum { COUNT = 16 * 16 * 16 };

static void approximate_the_weights(bf_step *step) {
    bf_epoch *ends[] = {&step->begin, &step->end};
    for (int i = 0; i < 2; i++) {
        ends[i]->E = -3.0 / 7.0 * ends[i]->D * ends[i]->D;
        ends[i]->dE = -6.0 / 7.0 * ends[i]->D;
    }
    step->operation_count = 0;
    assert_ok(bf_bullfrog.fill(NULL, step));
}

/* Evolves a smooth field, and gives the final displacements along x. */
static void evolve(const char *integrator, int steps, bool approximate, double *displacement) {
    char settings[512];
    snprintf(settings, sizeof settings,
             "run.backend = cpu\nrun.threads = 1\nic.k_cutoff = 0.12\nic.redshift = 4\n"
             "force.mesh = 16\nforce.assignment = pcs\ntime.integrator = %s\ntime.steps = %d\n",
             integrator, steps);
    bf_config *config = config_with(settings);
    bf_state state;
    assert_ok(bf_state_plan(&state, config, (bf_reporter){0}));
    assert_ok(bf_state_open_device(&state));
    for (int i = 0; approximate && i < steps; i++) {
        approximate_the_weights(&state.schedule.steps[i]);
    }
    assert_ok(bf_state_start(&state));
    for (int i = 0; i < steps; i++) {
        assert_ok(bf_state_advance(&state, false));
    }
    for (int i = 0; i < COUNT; i++) {
        displacement[i] = state.vectors[BF_DISPLACEMENT][BF_X][i];
    }
    bf_state_destroy(&state);
    bf_config_destroy(config);
}

static double distance_from(const double *solution, int steps, bool approximate) {
    static double displacement[COUNT];
    evolve("bullfrog", steps, approximate, displacement);
    double sum = 0.0;
    for (int i = 0; i < COUNT; i++) {
        sum += pow(displacement[i] - solution[i], 2);
    }
    return sqrt(sum / COUNT);
}

static void approximate_growth_does_not_converge(void **unused) {
    (void)unused;
    static double solution[COUNT];
    evolve("fastpm", 1024, false, solution); /* its weights do not involve E */
    const double exact[] = {distance_from(solution, 64, false),
                            distance_from(solution, 128, false)};
    const double approximate[] = {distance_from(solution, 64, true),
                                  distance_from(solution, 128, true)};
    assert_near(exact[0] / exact[1], 4.0, 0.5);
    assert_near(approximate[0] / approximate[1], 1.0, 0.1);
    assert_true(approximate[1] > 20.0 * exact[1]);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(approximate_growth_does_not_converge)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
