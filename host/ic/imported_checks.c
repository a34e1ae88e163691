#include "ic/imported_checks.h"

#include "ic/imported_universe.h"
#include "snapshot_input/cosmology.h"

#define BOX_TOLERANCE 1e-5

static bf_status require_agreement(const char *key, double given, double stated, double tolerance) {
    if (fabs(given - stated) > tolerance) {
        return BF_FAIL(BF_BAD_INPUT, "%s is %.9g but the file has %.9g; make them agree", key,
                       given, stated);
    }
    return BF_OK;
}

static bf_status check_particles(const bf_snapshot_facts *facts, const bf_config *config) {
    const int64_t side = config->box.particles;
    if (facts->count != side * side * side) {
        return BF_FAIL(BF_BAD_INPUT,
                       "box.particles is %d but the file has %lld = %.6g^3 particles; a run needs "
                       "the cube of an even number",
                       config->box.particles, (long long)facts->count, cbrt((double)facts->count));
    }
    if (!facts->has_velocities || !(facts->redshift >= 0.0)) {
        return BF_FAIL(BF_BAD_INPUT, "a start needs %s, which the file lacks",
                       facts->has_velocities ? "a Redshift of 0 or more"
                                             : "Velocities for every particle");
    }
    return BF_OK;
}

static bf_status check_keys(const bf_snapshot_facts *facts, const bf_config *config) {
    const double box = config->box.size;
    const struct {
        const char *key;
        double given, stated, tolerance;
    } pairs[] = {
        {"cosmology.h", config->cosmology.h, facts->h, BF_COSMOLOGY_TOLERANCE},
        {"box.size, in Mpc/h,", box, facts->box, BOX_TOLERANCE * box},
        {"ic.redshift", isinf(config->ic.redshift) ? NAN : config->ic.redshift, facts->redshift,
         BF_COSMOLOGY_TOLERANCE * (1.0 + facts->redshift)},
    };
    bf_status status = BF_OK;
    for (size_t i = 0; i < sizeof pairs / sizeof pairs[0] && status == BF_OK; i++) {
        status =
            require_agreement(pairs[i].key, pairs[i].given, pairs[i].stated, pairs[i].tolerance);
    }
    return status;
}

bf_status bf_imported_check(const bf_snapshot_facts *facts, const bf_config *config,
                            bf_reporter *reporter) {
    bf_status status = check_particles(facts, config);
    status = status != BF_OK ? status : bf_imported_check_matter(facts, config);
    status = status != BF_OK ? status : check_keys(facts, config);
    status = status != BF_OK ? status : bf_imported_check_densities(facts, config);
    if (status == BF_OK) {
        bf_imported_question_densities(facts, config, reporter);
    }
    return status;
}
