/* Checks that involve more than one key: contradictions are refused, and traps get a warning. */
#include "base/numerics.h"
#include "config/keys.h"
#include "internal/portable.h"

#include <math.h>
#include <stdio.h>

static bool is_used(const bf_config *config, bf_key_use use) {
    return bf_config_why_unused(config, use) == NULL;
}

static bf_status require_keys(const bf_config *config) {
    for (int i = 0; i < bf_key_count; i++) {
        if (bf_keys[i].preset == NULL && !config->given[i]) {
            return BF_FAIL(BF_BAD_INPUT,
                           "%s is required: give it in the config, or as %s=VALUE on the command "
                           "line",
                           bf_keys[i].name, bf_keys[i].name);
        }
    }
    return BF_OK;
}

void bf_config_fill_meshes(bf_config *config) {
    const int side = config->box.particles;
    config->force.mesh = config->force.mesh > 0 ? config->force.mesh : 2 * side;
    config->power.mesh = config->power.mesh > 0 ? config->power.mesh : side;
    config->output.density_mesh =
        config->output.density_mesh > 0 ? config->output.density_mesh : side;
}

static bf_status sort_outputs(bf_list *redshifts) {
    bf_sort(redshifts->values, (size_t)redshifts->count, BF_DESCENDING);
    for (int i = 1; i < redshifts->count; i++) {
        if (redshifts->values[i] == redshifts->values[i - 1]) {
            return BF_FAIL(BF_BAD_INPUT, "output.redshifts lists %g twice; keep one",
                           redshifts->values[i]);
        }
    }
    return BF_OK;
}

static bf_status check_start(const bf_config *config) {
    const bool field = config->ic.field[0] != '\0' || config->memory.delta != NULL;
    const bool noise = config->ic.noise[0] != '\0', snapshot = config->ic.snapshot[0] != '\0';
    if (field + noise + snapshot > 1) {
        return BF_FAIL(BF_BAD_INPUT, "%s and %s each give the initial conditions; keep one",
                       field ? "ic.field" : "ic.noise", snapshot ? "ic.snapshot" : "ic.noise");
    }
    const int integrator = config->time.integrator;
    if (snapshot && (integrator == BF_LPT || integrator == BF_COLA)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.integrator = %s needs the linear field, which ic.snapshot does not "
                       "hold; take another integrator, or start from ic.field",
                       integrator == BF_LPT ? "lpt" : "cola");
    }
    if (is_used(config, BF_WITH_SPECTRUM) &&
        config->cosmology.omega_b >= config->cosmology.omega_m) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.omega_b = %g must be below cosmology.omega_m = %g, which "
                       "includes the baryons",
                       config->cosmology.omega_b, config->cosmology.omega_m);
    }
    const double fundamental = 2.0 * BF_PI / config->box.size;
    if (!snapshot && config->ic.k_cutoff < fundamental * (1.0 - 1e-13)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "ic.k_cutoff = %g h/Mpc leaves no mode, the box's lowest being %g h/Mpc; "
                       "raise it or box.size",
                       config->ic.k_cutoff, fundamental);
    }
    return BF_OK;
}

static bf_status check_lightcone(const bf_config *config) {
    const double *axis = config->lightcone.direction.values;
    const int nside = config->lightcone.nside;
    if (axis[0] == 0.0 && axis[1] == 0.0 && axis[2] == 0.0) {
        return BF_FAIL(BF_BAD_INPUT, "lightcone.direction is zero; give the cone's axis");
    }
    if ((nside & (nside - 1)) != 0) {
        return BF_FAIL(BF_BAD_INPUT, "lightcone.nside = %d must be a power of two, or 0", nside);
    }
    if (config->lightcone.z_min >= config->lightcone.z_max) {
        return BF_FAIL(BF_BAD_INPUT, "lightcone.z_min = %g must be below lightcone.z_max = %g",
                       config->lightcone.z_min, config->lightcone.z_max);
    }
    if (config->lightcone.shell_redshifts.count == 1) {
        return BF_FAIL(BF_BAD_INPUT, "lightcone.shell_redshifts needs two edges or more");
    }
    if (config->output.lightcone && !config->lightcone.particles && nside == 0) {
        return BF_FAIL(BF_BAD_INPUT, "output.lightcone would write nothing; set "
                                     "lightcone.particles = true or give lightcone.nside");
    }
    return BF_OK;
}

/* With a mesh twice as fine as the lattice, the lattice's own frequency is the mesh's Nyquist
 * frequency, where the force is least accurate. */
static void warn_of_lattice_traps(const bf_config *config, bf_reporter *reporter) {
    if (!is_used(config, BF_WITH_PLAIN_FORCE) || config->force.resample > 1) {
        return;
    }
    const int mesh = config->force.mesh, twice = 2 * config->box.particles;
    if (mesh >= twice && (config->force.deconvolve || config->force.gradient == BF_SPECTRAL)) {
        bf_warn(reporter,
                "%s without resampling, on a mesh this fine, amplifies the particle lattice and "
                "can give 25%% to several hundred per cent too much small-scale power; set "
                "force.resample = 2",
                config->force.deconvolve ? "force.deconvolve" : "force.gradient = spectral");
    }
    if (mesh == twice && !config->force.interlace && fmod(config->force.offset, 0.5) == 0.0) {
        bf_warn(reporter,
                "force.offset = %g puts every particle on a mesh node or midway between two, where "
                "small-scale power converges slowly or not at all with more steps; take 0.25",
                config->force.offset);
    }
}

/* A factor of 7 costs little, since FFTW and cuFFT have kernels for it; larger primes cost much. */
static void warn_if_slow(const char *key, int side, bf_reporter *reporter) {
    if (bf_is_fast_side(side)) {
        return;
    }
    int below = side;
    while (!bf_is_fast_side(below)) {
        below--;
    }
    const int prime = (int)bf_largest_prime_factor(side);
    char text[200];
    snprintf(text, sizeof text,
             "%s = %d has the prime factor %d, which slows Fourier transforms; %d or %d would be "
             "faster",
             key, side, prime, below, (int)bf_fast_side(side));
    bf_report(reporter,
              (bf_event){.kind = prime > 7 ? BF_EVENT_WARNING : BF_EVENT_NOTE, .text = text});
}

static void warn_of_traps(const bf_config *config, bf_reporter *reporter) {
    const int side = config->box.particles;
    warn_of_lattice_traps(config, reporter);
    if (config->force.mesh > 2 * side && config->force.resample == 1 &&
        is_used(config, BF_WITH_PLAIN_FORCE)) {
        bf_warn(reporter,
                "force.mesh = %d resolves the particle lattice, and can lose more small-scale "
                "power than the default %d does; check the result against that",
                config->force.mesh, 2 * side);
    }
    warn_if_slow("box.particles", side, reporter);
    if (config->force.mesh != 2 * side && is_used(config, BF_WITH_STEPS)) {
        warn_if_slow("force.mesh", config->force.mesh, reporter);
    }
    if (config->power.mesh != side && is_used(config, BF_WITH_SPECTRA)) {
        warn_if_slow("power.mesh", config->power.mesh, reporter);
    }
    if (config->ic.seed == 0 && is_used(config, BF_WITH_SEED)) {
        bf_warn(reporter, "ic.seed = 0 gives the same phases as 1; count an ensemble from 1");
    }
    if (config->box.size > 3e4) {
        bf_warn(reporter,
                "box.size = %g Mpc/h is wider than the observable universe; was that "
                "meant in kpc/h?",
                config->box.size);
    }
}

bf_status bf_config_resolve(bf_config *config, bf_reporter *reporter) {
    bf_status status = require_keys(config);
    if (status == BF_OK) {
        bf_config_fill_meshes(config);
        status = sort_outputs(&config->output.redshifts);
    }
    if (status == BF_OK) {
        status = check_start(config);
    }
    if (status == BF_OK) {
        status = check_lightcone(config);
    }
    if (status == BF_OK) {
        warn_of_traps(config, reporter);
        status = bf_config_report_unused(config, reporter);
    }
    return status;
}
