/* bf_tune: how many steps a config needs, and what the run will then cost. */
#include "base/process.h"
#include "base/table.h"
#include "tune/mesh_error.h"
#include "tune/search.h"

#include <math.h>

static bf_status check_request(const bf_config *config, double k_max, double tolerance,
                               int particles) {
    if (!(k_max > 0.0)) {
        return BF_FAIL(BF_BAD_INPUT, "give --k-max a wavenumber in h/Mpc, such as 0.3");
    }
    if (!(tolerance > 0.0 && tolerance < 1.0)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "give --tolerance a fraction between 0 and 1, such as 0.01 or 1%%");
    }
    if (particles != 0 && (particles < 16 || particles > 16384 || particles % 2 != 0)) {
        return BF_FAIL(BF_BAD_INPUT, "give --particles an even number from 16 to 16384");
    }
    if (config->time.integrator == BF_LPT) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.integrator = lpt takes no steps; choose another integrator");
    }
    return BF_OK;
}

/* Leaves the number of steps as the one thing that sets them. */
static bf_status drop_boundaries(bf_config *config, bf_reporter *reporter) {
    if (config->time.boundaries.count > 0) {
        bf_warn(reporter, "time.boundaries is left out; remove it to use the count found here");
    }
    return bf_config_unset(config, "time.boundaries");
}

static void describe_pilot(const bf_pilot *pilot, double k_max) {
    bf_note(pilot->reporter, "trying step counts with %d^3 particles in %.4g Mpc/h",
            pilot->particles, pilot->box);
    if (pilot->box < BF_FAIR_BOX && pilot->particles < pilot->full_particles) {
        bf_warn(pilot->reporter,
                "a trial box of %.4g Mpc/h holds few clusters, so the count may be far "
                "off on the scales of halos; raise --particles, or compare a second ic.seed",
                pilot->box);
    }
    if (pilot->k_max > k_max) {
        bf_warn(pilot->reporter,
                "the trial box has too few modes below --k-max, so P(k) is tested up to "
                "%.3g h/Mpc; that may ask for more steps than needed, unless you raise --particles",
                pilot->k_max);
    }
}

/* Planning the full run gives its warnings, and the resolved config that the pilot is cut from. */
static bf_status make_pilot(const bf_config *config, double k_max, int particles,
                            bf_reporter *reporter, bf_pilot *pilot) {
    bf_simulation *full = NULL;
    bf_status status = bf_simulation_create(config, reporter->listener, reporter->user, &full);
    if (status == BF_OK) {
        status = bf_pilot_create(bf_simulation_config(full), k_max, particles, reporter, pilot);
    }
    bf_simulation_destroy(full);
    if (status == BF_OK) {
        describe_pilot(pilot, k_max);
    }
    return status;
}

/* Of the full run, with the advised steps. */
typedef struct {
    double bytes;
    bf_mesh_error mesh;
} prospects;

/* Also warns if this machine could not hold the run. */
static bf_status foresee(const bf_config *config, double k_max, double tolerance,
                         bf_reporter *reporter, prospects *full) {
    bf_simulation *simulation = NULL;
    bf_table *memory = NULL;
    bf_status status = bf_simulation_create(config, NULL, NULL, &simulation);
    if (status == BF_OK) {
        status = bf_simulation_table(simulation, "memory", &memory);
    }
    if (status == BF_OK) {
        full->bytes = bf_table_column(memory, "bytes")[bf_table_rows(memory) - 1];
        if (bf_simulation_check(simulation, BF_RUN_NO_FILES) != BF_OK) {
            bf_warn(reporter, "%s", bf_last_error());
        }
    }
    bf_table_destroy(memory);
    bf_simulation_destroy(simulation);
    return status == BF_OK ? bf_find_mesh_error(config, k_max, tolerance, &full->mesh) : status;
}

static bf_status tabulate(const bf_pilot *pilot, double tolerance, const bf_advice *advice,
                          const prospects *full, bf_table **table) {
    const bf_status status = bf_table_create(
        "steps error k_max reference_steps pilot_particles pilot_box bytes seconds mesh_error "
        "particles_needed",
        1, table);
    if (status != BF_OK) {
        return status;
    }
    const double row[] = {
        advice->steps,    advice->error,       pilot->k_max, advice->reference_steps,
        pilot->particles, pilot->box,          full->bytes,  advice->seconds,
        full->mesh.error, full->mesh.particles};
    bf_table_set_row(*table, 0, NULL, row);
    const int unit = (advice->seconds >= 100.0) + (advice->seconds >= 6000.0);
    bf_table_add_comment(
        *table,
        "This keeps P(k) within %g%% of the converged answer up to k = %.3g h/Mpc, at "
        "every output.",
        100.0 * tolerance, pilot->k_max);
    bf_table_add_comment(
        *table, "With %d^3 particles in %.4g Mpc/h it was at most %.2g%% from a run of %d steps.",
        pilot->particles, pilot->box, 100.0 * advice->error, advice->reference_steps);
    bf_table_add_comment(*table, "That is time-stepping error only.");
    bf_describe_mesh_error(&full->mesh, tolerance, *table);
    bf_table_add_comment(
        *table,
        "The full run needs %.3g GB and, scaled from that box, roughly %.2g %s here, "
        "without writing files.",
        full->bytes / 1e9, advice->seconds / pow(60.0, unit),
        (const char *[]){"s", "min", "h"}[unit]);
    return BF_OK;
}

bf_status bf_tune(const bf_config *config, double k_max, double tolerance, int particles,
                  bf_listener listener, void *user, bf_table **table) {
    BF_IN_C_LOCALE;
    bf_reporter reporter = {.listener = listener, .user = user};
    bf_config *own = NULL;
    bf_pilot pilot = {0};
    bf_advice advice = {0};
    prospects full = {0};
    *table = NULL;
    bf_status status = check_request(config, k_max, tolerance, particles);
    if (status == BF_OK) {
        status = bf_config_copy(config, &own);
    }
    if (status == BF_OK) {
        status = drop_boundaries(own, &reporter);
    }
    if (status == BF_OK) {
        status = make_pilot(own, k_max, particles, &reporter, &pilot);
    }
    if (status == BF_OK) {
        status = bf_search_steps(&pilot, tolerance, &advice);
    }
    if (status == BF_OK) {
        own->time.steps = advice.steps;
        status = foresee(own, k_max, tolerance, &reporter, &full);
    }
    if (status == BF_OK) {
        status = tabulate(&pilot, tolerance, &advice, &full, table);
    }
    bf_pilot_destroy(&pilot);
    bf_config_destroy(own);
    return status;
}
