#include "ic/field_universe.h"

#include "input/table_remarks.h"

#include <stdio.h>
#include <string.h>

/* The first value of each counts. */
typedef struct {
    bf_remarks remarks;
    double box, omega_r, m_nu;
    char box_name[32];
} universe;

static void hear(const bf_statement *statement, void *user) {
    universe *said = user;
    if (isnan(said->box) && bf_is_one_of(statement->word, "boxsize boxlength lbox")) {
        said->box = statement->value;
        snprintf(said->box_name, sizeof said->box_name, "%s", statement->name);
    }
    if (isnan(said->omega_r) && bf_is_one_of(statement->word, "omegar omegaradiation")) {
        said->omega_r = statement->value;
    }
    if (isnan(said->m_nu) && bf_is_one_of(statement->word, "mnu summnu")) {
        said->m_nu = statement->value;
    }
    char remark[128];
    snprintf(remark, sizeof remark, "%s = %.6g\n", statement->word, statement->value);
    bf_remarks_read(remark, &said->remarks);
}

/* In kpc, Mpc or Gpc, over h or not. The h that was used may have been rounded. */
static bool is_same_length(double stated, double box, double h) {
    const double ratio = stated / box / pow(1e3, round(log10(stated / box) / 3.0));
    return fabs(ratio - 1.0) < 1e-3 || fabs(ratio * h - 1.0) < 0.01;
}

/* With radiation the growing mode is a + (2/3) a_eq, and without it a. */
static void question_radiation(const bf_config *config, const bf_cube *cube, double redshift,
                               const universe *said, bf_reporter *reporter) {
    const double excess = 4.0 / 3.0 * redshift * said->omega_r / config->cosmology.omega_m;
    if (fabs(said->m_nu - config->cosmology.m_nu) > 0.0051) {
        bf_warn(reporter, "%s states m_nu = %g, but cosmology.m_nu = %g is used; make them agree",
                bf_cube_name(cube), said->m_nu, config->cosmology.m_nu);
    } else if (!config->cosmology.radiation && excess > 1e-3) {
        bf_warn(reporter,
                "%s states Omega_r = %.2g, which this run leaves out, so from z = %g P(k) will end "
                "about %.2g%% high; set cosmology.radiation = true",
                bf_cube_name(cube), said->omega_r, redshift, 100.0 * excess);
    }
}

void bf_question_universe(const bf_config *config, const bf_cube *cube, double redshift,
                          bf_reporter *reporter) {
    universe said = {.remarks = bf_no_remarks(), .box = NAN, .omega_r = NAN, .m_nu = NAN};
    bf_cube_visit_statements(cube, hear, &said);
    question_radiation(config, cube, redshift, &said, reporter);
    if (said.box > 0.0 && !is_same_length(said.box, config->box.size, config->cosmology.h)) {
        bf_warn(reporter, "%s: its %s is %g, but box.size = %g Mpc/h is used; make them agree",
                bf_cube_name(cube), said.box_name, said.box, config->box.size);
    }
    const struct {
        const char *key;
        double value, tolerance;
    } keys[] = {
        [BF_SAID_OMEGA_M] = {"omega_m", config->cosmology.omega_m, 0.0051},
        [BF_SAID_H] = {"h", config->cosmology.h, 0.0075},
        [BF_SAID_OMEGA_K] = {"omega_k", config->cosmology.omega_k, 0.0011},
        [BF_SAID_W0] = {"w0", config->cosmology.w0, 0.0051},
        [BF_SAID_WA] = {"wa", config->cosmology.wa, 0.0051},
    };
    char list[512] = "";
    for (size_t i = 0; i < sizeof keys / sizeof *keys; i++) {
        const size_t used = strlen(list);
        if (fabs(said.remarks.cosmology[i] - keys[i].value) > keys[i].tolerance) {
            snprintf(list + used, sizeof list - used, "%s%s = %g where cosmology.%s is %g",
                     used > 0 ? ", and " : "", keys[i].key, said.remarks.cosmology[i], keys[i].key,
                     keys[i].value);
        }
    }
    if (list[0] != '\0') {
        bf_warn(reporter,
                "%s states %s; the keys are used, so give the field's cosmology, or a field for "
                "this one",
                bf_cube_name(cube), list);
    }
}
