#include "api/uses.h"

#include <string.h>

#define DEVICE_KEYS "run.threads run.device run.simd"

void bf_snapshot_effects(const bf_config *config, bf_statistic_kind kind, bf_effects *effects) {
    bf_no_effect_except(effects,
                        "power.* bispectrum.* ic.snapshot_* cosmology.omega_m cosmology.h "
                        "cosmology.omega_k cosmology.w0 cosmology.wa run.backend " DEVICE_KEYS,
                        "it is not a setting of this command, which only measures a snapshot");
    if (kind != BF_BISPECTRUM) {
        bf_no_effect(effects, "bispectrum.*",
                     "without --bispectrum; for power in redshift space, use --multipoles");
    }
    if (!bf_statistic_is_in_redshift_space(config, kind)) {
        bf_no_effect(effects, "power.line_of_sight cosmology.omega_k cosmology.w0 cosmology.wa",
                     "without --multipoles or --bispectrum --redshift-space");
    }
}

bf_status bf_config_require_used(const bf_config *config, const char *task) {
    bf_effects effects = {0};
    const bf_statistic_kind kind = bf_statistic_named(task);
    if (kind != BF_NO_STATISTIC) {
        bf_snapshot_effects(config, kind, &effects);
    } else if (strcmp(task, "selftest") == 0) {
        bf_no_effect_except(&effects, DEVICE_KEYS,
                            "on the self-test, which takes run.device, run.threads and run.simd");
    } else {
        return BF_FAIL(BF_BAD_INPUT,
                       "there is no task \"%s\"; name power, multipoles, bispectrum or selftest",
                       task);
    }
    return bf_effects_require(&effects, config);
}
