#include "tune/pilot.h"

#include "base/memory.h"
#include "output/output.h"

#include <math.h>
#include <stdio.h>

enum { USUAL_SIDE = 64, LARGEST_CHOSEN_SIDE = 128 };
/* The box holds at least so many bins up to k_max. */
static const double FEWEST_BINS = 3.0;

/* A side that holds k_max and a fair sample of halos, and if possible keeps the ratio of mesh to
 * particles exactly. */
static int choose_side(const bf_config *full, double k_max) {
    const int64_t particles = full->box.particles;
    const double needed =
        fmax(FEWEST_BINS * 2.0 * M_PI / k_max, BF_FAIR_BOX) * (double)particles / full->box.size;
    const int least = 16 * (int)ceil(fmin(fmax(needed, USUAL_SIDE), LARGEST_CHOSEN_SIDE) / 16.0);
    for (int side = least; side < least + least / 2; side += 2) {
        if ((int64_t)side * full->force.mesh % (2 * particles) == 0) {
            return side;
        }
    }
    return least;
}

/* Scales a copy of the full config down to the pilot, and leaves P(k) as its only output. */
static bf_status shrink(bf_pilot *pilot) {
    bf_config *config = pilot->config;
    const double mesh =
        2.0 * round(0.5 * config->force.mesh * pilot->particles / pilot->full_particles);
    const double power_mesh = 2.0 * ceil(pilot->k_max * pilot->box / (2.0 * M_PI) + 0.5);
    config->box.size = pilot->box;
    config->box.particles = pilot->particles;
    config->force.mesh = (int)fmax(mesh, 4.0);
    config->power.mesh = (int)fmax(power_mesh, pilot->particles);
    config->power.subtract_shot_noise = false;
    config->run.time_limit = INFINITY;
    bf_status status = BF_OK;
    for (int i = 0; i < BF_OUTPUT_COUNT && status == BF_OK; i++) {
        if (bf_outputs[i]->key != NULL) {
            status = bf_config_set(config, bf_outputs[i]->key, "false");
        }
    }
    if (status == BF_OK && pilot->particles < pilot->full_particles) {
        config->ic.fixed = true; /* which makes a small box more like the average one */
        status = bf_config_unset(config, "ic.noise");
    }
    return status;
}

static bf_status check_request(const bf_config *full, double k_max, int side) {
    const double lowest = 2.0 * M_PI / full->box.size, highest = 0.5 * lowest * full->force.mesh;
    if (k_max < lowest || k_max > highest) {
        return BF_FAIL(BF_BAD_INPUT,
                       "--k-max must lie between this box's fundamental mode, %.3g h/Mpc, "
                       "and its force mesh's Nyquist wavenumber, %.3g h/Mpc",
                       lowest, highest);
    }
    if (side < full->box.particles && !bf_start_needs_spectrum(full)) {
        const char *key = full->start == BF_FROM_FIELD ? "ic.field" : "ic.snapshot";
        return BF_FAIL(BF_BAD_INPUT,
                       "no smaller box can be cut from %s; give %s=none with the "
                       "ic.spectrum and ic.redshift that match it, or --particles %d "
                       "to try the full box",
                       key, key, full->box.particles);
    }
    return BF_OK;
}

bf_status bf_pilot_create(const bf_config *full, double k_max, int particles, bf_reporter *reporter,
                          bf_pilot *pilot) {
    const int full_side = full->box.particles;
    const int side = (int)fmin(particles > 0 ? particles : choose_side(full, k_max), full_side);
    const double box = full->box.size * ((double)side / full_side);
    const double bins = side < full_side ? FEWEST_BINS : 0.0;
    *pilot = (bf_pilot){.reporter = reporter,
                        .particles = side,
                        .full_particles = full_side,
                        .box = box,
                        .k_max = fmax(k_max, bins * 2.0 * M_PI / box),
                        .outputs = full->output.redshifts.count};
    bf_status status = check_request(full, k_max, side);
    if (status == BF_OK) {
        status = bf_config_copy(full, &pilot->config);
    }
    return status == BF_OK ? shrink(pilot) : status;
}

void bf_pilot_destroy(bf_pilot *pilot) {
    bf_config_destroy(pilot->config);
    *pilot = (bf_pilot){0};
}

typedef struct {
    bf_simulation *simulation;
    bf_reporter *reporter;
    bf_pilot_run *run;
    bf_status status;
    char message[BF_MESSAGE_SIZE];
} recorder;

/* The config's warnings have been given for the full box, so this listener passes on none. */
static int record_spectrum(const bf_event *event, void *user) {
    recorder *to = user;
    if (event->kind == BF_EVENT_OUTPUT && to->status == BF_OK) {
        to->status = bf_simulation_table(to->simulation, "power", &to->run->spectra[event->output]);
        snprintf(to->message, sizeof to->message, "%s", bf_last_error());
    }
    return to->status != BF_OK || bf_poll(to->reporter);
}

static bf_status create_run(const bf_pilot *pilot, bool as_reference, recorder *to) {
    bf_config *config = NULL;
    bf_status status = bf_config_copy(pilot->config, &config);
    if (status == BF_OK) {
        config->time.steps = to->run->steps;
        if (as_reference) {
            config->time.integrator = BF_BULLFROG;
            config->time.spacing = BF_SPACING_OWN;
        }
        status = bf_simulation_create(config, record_spectrum, to, &to->simulation);
    }
    bf_config_destroy(config);
    return status;
}

bf_status bf_run_pilot(const bf_pilot *pilot, int steps, bool as_reference, bf_pilot_run *run) {
    *run = (bf_pilot_run){.steps = steps};
    run->spectra =
        (bf_table **)bf_allocate((size_t)pilot->outputs, sizeof(bf_table *), "the spectra");
    if (run->spectra == NULL) {
        return BF_FAILED;
    }
    run->outputs = pilot->outputs;
    recorder to = {.reporter = pilot->reporter, .run = run};
    bf_status status = create_run(pilot, as_reference, &to);
    if (status == BF_OK) {
        const double start = bf_seconds();
        status = bf_simulation_run(to.simulation, BF_RUN_NO_FILES);
        run->seconds = bf_seconds() - start;
    }
    if (status == BF_BAD_INPUT && pilot->particles < pilot->full_particles) {
        bf_prefix_error("in the trial box of %d^3 particles (see --particles)", pilot->particles);
    }
    bf_simulation_destroy(to.simulation);
    return to.status != BF_OK ? BF_FAIL(to.status, "%s", to.message) : status;
}

void bf_pilot_run_destroy(bf_pilot_run *run) {
    for (int output = 0; output < run->outputs; output++) {
        bf_table_destroy(run->spectra[output]);
    }
    bf_release((void *)run->spectra);
    *run = (bf_pilot_run){0};
}

/* P / P_reference - 1, averaged over the bins within `reach` of one. */
static double mean_error(const bf_table *run, const bf_table *reference, int bin, int reach) {
    const double *power = bf_table_column(run, "P"), *converged = bf_table_column(reference, "P");
    double sum = 0.0, count = 0.0;
    for (int each = bin - reach; each <= bin + reach; each++) {
        if (each >= 0 && each < (int)bf_table_rows(run)) {
            sum += power[each] / converged[each] - 1.0;
            count++;
        }
    }
    return sum / count;
}

double bf_pilot_error(const bf_pilot *pilot, const bf_pilot_run *run,
                      const bf_pilot_run *reference) {
    /* Up to the bin that holds k_max. */
    const int bins = (int)round(pilot->k_max * pilot->box / (2.0 * M_PI));
    /* The error scatters from bin to bin. With four times the modes to a bin, as in a box twice as
     * wide, it scatters less than the mean of three bins does here. */
    const int reach = 2 * pilot->particles <= pilot->full_particles ? 1 : 0;
    double largest = 0.0;
    for (int output = 0; output < pilot->outputs; output++) {
        for (int bin = 0; bin < bins; bin++) {
            const double error =
                mean_error(run->spectra[output], reference->spectra[output], bin, reach);
            largest = fmax(largest, fabs(error));
        }
    }
    return largest;
}

double bf_pilot_full_seconds(const bf_pilot *pilot, const bf_pilot_run *run) {
    const double small = pilot->particles, full = pilot->full_particles;
    return run->seconds * pow(full / small, 3) * log(full) / log(small);
}
