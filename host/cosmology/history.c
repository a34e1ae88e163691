#include "cosmology/history.h"

#include "base/table.h"

#include <math.h>

enum { ROWS_PER_DECADE = 100, ROWS = 4 * ROWS_PER_DECADE + 1 };

#define DENSITIES "Omega_cb = %.7g, Omega_nu = %.7g, Omega_r = %.7g and Omega_de = %.7g today"

bf_status bf_history_table(const bf_growth *growth, bf_table **table) {
    const bf_status status = bf_table_create("z a H distance D f E", ROWS, table);
    if (status != BF_OK) {
        return status;
    }
    const bf_background *background = bf_growth_background(growth);
    bf_table_add_comment(*table, DENSITIES, bf_omega_cb(background), background->radiation.omega_nu,
                         background->radiation.omega_r, bf_omega_lambda(background));
    bf_table_add_comment(*table, "H is in h km/s/Mpc, and the radial comoving distance in Mpc/h");
    bf_table_add_comment(*table, "D, f and E are the growth of cold matter where neutrinos are "
                                 "smooth; D is not 1 today");
    for (int row = 0; row < ROWS; row++) {
        const double a = pow(10.0, (double)(row + 1 - ROWS) / ROWS_PER_DECADE);
        const bf_epoch now = bf_epoch_at(growth, a);
        bf_table_set_row(*table, (size_t)row, NULL,
                         (double[]){1.0 / a - 1.0, a, BF_HUBBLE_CONSTANT * bf_hubble(background, a),
                                    bf_comoving_distance(growth, a), now.D, now.f, now.E});
    }
    return BF_OK;
}

void bf_review_radiation(const bf_background *background, bf_effects *effects,
                         bf_reporter *reporter) {
    const bf_radiation *radiation = &background->radiation;
    if (radiation->omega_r == 0.0) {
        bf_no_effect(effects, "cosmology.t_cmb cosmology.n_eff",
                     "without cosmology.radiation = true");
    } else {
        bf_note(reporter, "background: " DENSITIES, bf_omega_cb(background), radiation->omega_nu,
                radiation->omega_r, bf_omega_lambda(background));
    }
}
