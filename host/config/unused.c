/* Keys that were given but that the run has no use for. One that was changed gets a warning. Those
 * at their defaults share a note, since a config that lists every key always has some. */
#include "base/memory.h"
#include "config/keys.h"

#include <math.h>

static const char *why_no_spectrum(const bf_config *config) {
    if (config->ic.snapshot[0] != '\0') {
        return "ic.snapshot gives the particles";
    }
    return config->ic.field[0] != '\0' || config->memory.delta != NULL
               ? "ic.field gives the linear density"
               : NULL;
}

static const char *why_no_lpt(const bf_config *config) {
    if (config->ic.snapshot[0] != '\0') {
        return why_no_spectrum(config);
    }
    return config->time.integrator != BF_LPT && isinf(config->ic.redshift)
               ? "the run starts at the Big Bang; give ic.redshift for an LPT start"
               : NULL;
}

/* The first of two reasons that holds. */
static const char *either(const char *first, bool second_holds, const char *second) {
    return first != NULL || !second_holds ? first : second;
}

static const char *unless(bool used, const char *why) {
    return used ? NULL : why;
}

static const char *why_unused_at_start(const bf_config *config, bf_key_use use) {
    const char *no_spectrum = why_no_spectrum(config);
    const bool no_file = config->ic.spectrum[0] == '\0';
    switch (use) {
    case BF_WITH_LINEAR_FIELD:
        return unless(config->ic.snapshot[0] == '\0', no_spectrum);
    case BF_WITH_SPECTRUM:
        return no_spectrum;
    case BF_WITH_SEED:
        return either(no_spectrum, config->ic.noise[0] != '\0', "ic.noise gives the phases");
    case BF_WITH_SPECTRUM_TABLE:
        return either(no_spectrum, no_file && config->memory.count == 0,
                      "ic.spectrum is not a table");
    case BF_WITH_SPECTRUM_FILE:
        return either(no_spectrum, no_file, "ic.spectrum is not a file");
    case BF_WITH_IMPORT:
        return unless(config->ic.snapshot[0] != '\0', "there is no ic.snapshot");
    default:
        return why_no_lpt(config);
    }
}

static const char *why_unused_in_steps(const bf_config *config, bf_key_use use) {
    const char *no_steps =
        unless(config->time.integrator != BF_LPT, "time.integrator = lpt takes no steps");
    const bf_list *outputs = &config->output.redshifts;
    const double until = config->force.suppress_until;
    switch (use) {
    case BF_WITH_EVEN_STEPS:
        return either(no_steps, config->time.boundaries.count > 0,
                      "time.boundaries sets the steps");
    case BF_WITH_COLA:
        return unless(config->time.integrator == BF_COLA, "time.integrator is not cola");
    case BF_WITH_PLAIN_FORCE: {
        const bool one_step = config->time.steps == 1 && outputs->count == 1 &&
                              config->time.boundaries.count == 0 && config->ic.redshift > until;
        return either(no_steps, one_step || outputs->values[outputs->count - 1] >= until,
                      "every step starts above force.suppress_until, and so takes the suppressed "
                      "force");
    }
    case BF_WITH_SUPPRESSION:
        return either(no_steps, isfinite(until) && config->ic.redshift <= until,
                      "no step starts above that redshift");
    default:
        return no_steps;
    }
}

static const char *why_unused_in_outputs(const bf_config *config, bf_key_use use) {
    const bool bispectrum = config->output.bispectrum, multipoles = config->output.multipoles;
    const bool spectra = config->output.power || multipoles || bispectrum;
    const char *no_cone = unless(config->output.lightcone, "output.lightcone is false");
    const char *no_shells = either(no_cone, config->lightcone.nside == 0, "lightcone.nside is 0");
    switch (use) {
    case BF_WITH_SNAPSHOT:
        return unless(config->output.snapshot, "output.snapshot is false");
    case BF_WITH_PRECISION:
        return unless(config->output.snapshot || config->output.density ||
                          config->output.lightcone || config->output.halos,
                      "output.snapshot is false");
    case BF_WITH_DENSITY:
        return unless(config->output.density, "output.density is false");
    case BF_WITH_SPECTRA:
        return unless(spectra, "output.power is false");
    case BF_WITH_SPECTRA_OR_DENSITY:
        return unless(spectra || config->output.density, "output.power is false");
    case BF_WITH_LINE_OF_SIGHT:
        return unless(multipoles || (bispectrum && config->bispectrum.redshift_space),
                      "no output is in redshift space");
    case BF_WITH_BISPECTRUM:
        return unless(bispectrum, "output.bispectrum is false");
    case BF_WITH_HALOS:
        return unless(config->output.halos, "output.halos is false");
    case BF_WITH_CONE_DIRECTION:
        return either(no_cone, config->lightcone.half_angle == 180.0,
                      "lightcone.half_angle is 180, the full sky");
    case BF_WITH_SHELLS:
        return no_shells;
    case BF_WITH_EVEN_SHELLS:
        return either(no_shells, config->lightcone.shell_redshifts.count > 0,
                      "lightcone.shell_redshifts sets the shells");
    default:
        return no_cone;
    }
}

const char *bf_config_why_unused(const bf_config *config, bf_key_use use) {
    if (use == BF_ALWAYS) {
        return NULL;
    }
    if (use == BF_WITH_CPU) {
        return unless(config->run.backend != BF_BACKEND_CUDA, "run.backend is cuda");
    }
    if (use == BF_WITH_CUDA) {
        return unless(config->run.backend != BF_BACKEND_CPU, "run.backend is cpu");
    }
    if (use < BF_WITH_STEPS) {
        return why_unused_at_start(config, use);
    }
    return use < BF_WITH_SNAPSHOT ? why_unused_in_steps(config, use)
                                  : why_unused_in_outputs(config, use);
}

/* `reasons` has one for each key that is unused. */
static bf_status report(const bf_config *config, const char *const *reasons,
                        bf_reporter *reporter) {
    bf_config *plain = NULL;
    if (bf_config_create(&plain) != BF_OK) {
        return BF_FAILED;
    }
    plain->box = config->box;
    bf_config_fill_meshes(plain);
    bf_text text = {0};
    for (int i = 0; i < bf_key_count; i++) {
        if (reasons[i] == NULL || !config->given[i]) {
            continue;
        }
        if (bf_key_equal(&bf_keys[i], config, plain)) {
            bf_text_append(&text, "%s%s", text.length > 0 ? ", " : "", bf_keys[i].name);
        } else {
            /* A caller of the library can still ask for a measurement that is not written. */
            const bf_key_use use = bf_keys[i].use;
            const bool is_of_output = use >= BF_WITH_SNAPSHOT && use < BF_WITH_CPU;
            bf_warn(reporter, "%s has no effect%s: %s", bf_keys[i].name,
                    is_of_output ? " on the files written" : "", reasons[i]);
        }
    }
    bf_config_destroy(plain);
    char *names = NULL;
    const bf_status status = bf_text_finish(&text, &names);
    if (status == BF_OK && names[0] != '\0') {
        bf_note(reporter, "given at the default, and not used by this run: %s", names);
    }
    bf_release(names);
    return status;
}

bf_status bf_config_report_unused(const bf_config *config, bf_reporter *reporter) {
    const char *reasons[BF_MAX_KEYS] = {NULL};
    for (int i = 0; i < bf_key_count; i++) {
        reasons[i] = bf_config_why_unused(config, bf_keys[i].use);
    }
    return report(config, reasons, reporter);
}

bf_status bf_config_report_idle(const bf_config *config, const char *key, const char *why,
                                bf_reporter *reporter) {
    const char *reasons[BF_MAX_KEYS] = {NULL};
    const bf_key *found = bf_find_key(key);
    if (found == NULL) {
        return BF_FAILED;
    }
    reasons[found - bf_keys] = why;
    return report(config, reasons, reporter);
}
