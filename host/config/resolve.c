/* Checks that involve more than one key: contradictions are refused. */
#include "base/numerics.h"
#include "config/keys.h"
#include "internal/portable.h"

#include <math.h>

static bf_status require_keys(const bf_config *config) {
    for (int i = 0; i < bf_key_count; i++) {
        if (bf_keys[i].default_value == NULL && !config->given[i]) {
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

static bf_status find_start(bf_config *config) {
    const bool field = config->ic.field[0] != '\0' || config->memory.field.values != NULL;
    const bool noise = config->ic.noise[0] != '\0' || config->memory.noise.values != NULL;
    const bool snapshot = config->ic.snapshot[0] != '\0';
    if (field + noise + snapshot > 1) {
        return BF_FAIL(BF_BAD_INPUT, "%s and %s each give the initial conditions; keep one",
                       field ? "ic.field" : "ic.noise", snapshot ? "ic.snapshot" : "ic.noise");
    }
    config->start = snapshot ? BF_FROM_SNAPSHOT
                    : field  ? BF_FROM_FIELD
                    : noise  ? BF_FROM_NOISE
                             : BF_FROM_SEED;
    return BF_OK;
}

/* Neutrinos that are matter today were radiation once, so their mass brings the full background. */
static bf_status resolve_radiation(bf_config *config) {
    const double m_nu = config->cosmology.m_nu;
    if (m_nu == 0.0) {
        return BF_OK;
    }
    if (!config->cosmology.radiation && bf_config_given(config, "cosmology.radiation")) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.m_nu = %g needs the radiation that the neutrinos once were, but "
                       "cosmology.radiation = false; set it to true, or leave it out",
                       m_nu);
    }
    if (config->cosmology.n_eff < 1.0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.n_eff = %g leaves too few neutrinos to have cosmology.m_nu = %g; "
                       "unlike CLASS's N_ur it counts the massive ones too, and is usually 3.044",
                       config->cosmology.n_eff, m_nu);
    }
    config->cosmology.radiation = true;
    return BF_OK;
}

static bf_status check_start(const bf_config *config) {
    const bool snapshot = config->start == BF_FROM_SNAPSHOT;
    const int integrator = config->time.integrator;
    if (snapshot && (integrator == BF_LPT || integrator == BF_COLA)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.integrator = %s needs the linear field, which ic.snapshot does not "
                       "hold; use another integrator, or start from ic.field",
                       integrator == BF_LPT ? "lpt" : "cola");
    }
    if (config->ic.f_nl != 0.0 && !bf_start_needs_spectrum(config)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "ic.f_nl = %g acts on a Gaussian potential, but %s is used as it is; remove "
                       "ic.f_nl, or start from ic.seed or ic.noise",
                       config->ic.f_nl, snapshot ? "ic.snapshot" : "ic.field");
    }
    if (bf_start_needs_spectrum(config) && config->cosmology.omega_b >= config->cosmology.omega_m) {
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

bf_status bf_config_resolve(bf_config *config) {
    bf_status status = require_keys(config);
    if (status == BF_OK) {
        bf_config_fill_meshes(config);
        status = sort_outputs(&config->output.redshifts);
    }
    if (status == BF_OK) {
        status = find_start(config);
    }
    if (status == BF_OK) {
        status = resolve_radiation(config);
    }
    if (status == BF_OK) {
        status = check_start(config);
    }
    if (status == BF_OK) {
        status = check_lightcone(config);
    }
    return status;
}
