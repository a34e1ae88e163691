/* Perturbation theory holds only until shells cross, so a run of it alone reports the fraction of
 * particles that have crossed, at each output time. */
#include "analysis/shell_crossing.h"
#include "base/table.h"
#include "output/output.h"

static bool is_needed(const bf_state *state) {
    return state->config->time.integrator == BF_LPT;
}

static bf_demand demand(const void *own, const bf_state *state) {
    (void)own;
    return bf_shell_crossing_demand(state);
}

static bf_status measure(bf_state *state, const char *name, bf_table **table) {
    (void)name;
    double fraction = 0.0;
    bf_status status = bf_shell_crossed_fraction(state, &fraction);
    if (status == BF_OK) {
        status = bf_table_create("redshift fraction", 1, table);
    }
    if (status == BF_OK) {
        bf_table_set_row(*table, 0, NULL, (double[]){1.0 / state->now.a - 1.0, fraction});
        bf_table_add_comment(*table, "The fraction of particles with det(1 + grad psi) < 0");
    }
    return status;
}

static bf_status report(void *own, bf_state *state, int number) {
    (void)own, (void)number;
    const bf_status status = bf_shell_crossed_fraction(state, &state->crossed_fraction);
    if (status == BF_OK) {
        bf_note(&state->reporter, "shell-crossed fraction at z = %.4g: %.6g",
                1.0 / state->now.a - 1.0, state->crossed_fraction);
    }
    return status;
}

const bf_output bf_shell_crossing_output = {
    .name = "shell crossing",
    .is_needed = is_needed,
    .demand = demand,
    .tables = "shell_crossing",
    .measure = measure,
    .write = report,
};
