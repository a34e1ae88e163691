/* The power spectrum, its multipoles and the bispectrum, each a text table at every output time. */
#include "analysis/measure.h"
#include "cosmology/neutrino_growth.h"
#include "output/output.h"

/* Version 2 has more columns, and is written only with massive neutrinos. */
enum { FORMAT_VERSION = 1, NEUTRINO_FORMAT_VERSION = 2 };

#define ESTIMATOR_KEYS                                                                             \
    "power.mesh power.assignment power.interlace power.deconvolve power.subtract_shot_noise"

/* Each output's own memory is its planned statistic. */
static bf_status plan_power(void *own, bf_state *state) {
    return bf_measure_plan(state, BF_POWER, own);
}

static bf_status plan_multipoles(void *own, bf_state *state) {
    return bf_measure_plan(state, BF_MULTIPOLES, own);
}

static bf_status plan_bispectrum(void *own, bf_state *state) {
    return bf_measure_plan(state, BF_BISPECTRUM, own);
}

static bf_demand demand(const void *own, const bf_state *state) {
    return bf_measure_demand(state, own);
}

static bf_status measure(bf_state *state, const char *name, bf_table **table) {
    bf_statistic statistic;
    const bf_status status = bf_measure_plan(state, bf_statistic_named(name), &statistic);
    return status == BF_OK ? bf_measure(state, &statistic, table) : status;
}

static bf_status write_spectrum(void *own, bf_state *state, int number) {
    const bf_statistic *statistic = own;
    const bool has_more =
        bf_has_massive_neutrinos(state->growth) && statistic->kind != BF_BISPECTRUM;
    return bf_write_measurement(state, bf_statistic_name(statistic->kind), number,
                                has_more ? NEUTRINO_FORMAT_VERSION : FORMAT_VERSION);
}

static void bispectrum_effects(const bf_config *config, bf_effects *effects) {
    if (!config->bispectrum.redshift_space) {
        bf_no_effect(effects, "power.line_of_sight", "no output is in redshift space");
    }
}

const bf_output bf_power_output = {
    .name = "power",
    .key = "output.power",
    .files = "power_NNN.txt",
    .keys = ESTIMATOR_KEYS,
    .own_bytes = sizeof(bf_statistic),
    .plan = plan_power,
    .demand = demand,
    .tables = "power",
    .measure = measure,
    .write = write_spectrum,
};

const bf_output bf_multipoles_output = {
    .name = "multipoles",
    .key = "output.multipoles",
    .files = "multipoles_NNN.txt",
    .keys = ESTIMATOR_KEYS " power.line_of_sight",
    .own_bytes = sizeof(bf_statistic),
    .plan = plan_multipoles,
    .demand = demand,
    .tables = "multipoles",
    .measure = measure,
    .write = write_spectrum,
};

const bf_output bf_bispectrum_output = {
    .name = "bispectrum",
    .key = "output.bispectrum",
    .files = "bispectrum_NNN.txt",
    .keys = ESTIMATOR_KEYS " power.line_of_sight bispectrum.*",
    .effects = bispectrum_effects,
    .own_bytes = sizeof(bf_statistic),
    .plan = plan_bispectrum,
    .demand = demand,
    .tables = "bispectrum",
    .measure = measure,
    .write = write_spectrum,
};
