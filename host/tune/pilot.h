/* The pilot: a small box with a config's own particle spacing, force, start and output times. */
#ifndef BF_TUNE_PILOT_H
#define BF_TUNE_PILOT_H

#include "config/config.h"

/* Mpc/h. In a smaller box a single cluster can decide the error on the scales of halos. */
#define BF_FAIR_BOX 250.0

typedef struct {
    bf_config *config;
    bf_reporter *reporter;
    int particles, full_particles; /* per side */
    double box;
    double k_max; /* the one asked for, or more if the box has too few modes below that */
    int outputs;
} bf_pilot;

typedef struct {
    int steps;
    double seconds;
    bf_table **spectra; /* one for each output */
    int outputs;
} bf_pilot_run;

/* From a resolved config; with particles = 0 it chooses the size. Destroy it even if this fails. */
bf_status bf_pilot_create(const bf_config *full, double k_max, int particles, bf_reporter *reporter,
                          bf_pilot *pilot);
void bf_pilot_destroy(bf_pilot *pilot);

/* A reference takes BullFrog's steps whatever the config says, since all integrators have the same
 * limit. Destroy the run even if this fails. */
bf_status bf_run_pilot(const bf_pilot *pilot, int steps, bool as_reference, bf_pilot_run *run);
void bf_pilot_run_destroy(bf_pilot_run *run);

/* The largest |P / P_reference - 1| in any bin up to k_max, at any output. */
double bf_pilot_error(const bf_pilot *pilot, const bf_pilot_run *run,
                      const bf_pilot_run *reference);
/* The run's wall time, scaled to the full box as N^3 log N. */
double bf_pilot_full_seconds(const bf_pilot *pilot, const bf_pilot_run *run);

#endif
