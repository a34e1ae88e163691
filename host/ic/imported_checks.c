#include "ic/imported_checks.h"

#include "snapshot_input/cosmology.h"
#include "snapshot_input/units.h"

#define BOX_TOLERANCE 1e-5
/* What is refused, and what is more than rounding or the codes' values of G explain. */
#define MASS_TOLERANCE 0.02
#define MASS_ROUNDING 2.5e-3
#define CURVATURE_TOLERANCE 5e-3
#define CURVATURE_ROUNDING 3e-4
/* Omega_r h^2 is 2.47e-5 for photons, and 4.18e-5 with three massless neutrinos. */
#define LEAST_RADIATION 2.2e-5
#define MOST_RADIATION 4.4e-5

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

/* What the header leaves to neither matter nor dark energy. */
static double remainder_of(const bf_snapshot_facts *facts) {
    return 1.0 - facts->omega_m - facts->omega_lambda;
}

/* No key mends these, so they come before any advice to change one. */
static bf_status check_matter(const bf_snapshot_facts *facts, const bf_config *config) {
    const double omega_m = config->cosmology.omega_m, by_mass = bf_particles_omega_m(facts);
    const bool key_fits_both = fabs(omega_m - facts->omega_m) <= BF_COSMOLOGY_TOLERANCE &&
                               fabs(by_mass / omega_m - 1.0) <= MASS_TOLERANCE;
    if (fabs(log(by_mass / facts->omega_m)) > 1.0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its particles' mass must make up all matter, but gives Omega_m = %.4g; are "
                       "its masses in 1e10 Msun/h, and its lengths in the unit that was taken?",
                       by_mass);
    }
    if (fabs(by_mass / facts->omega_m - 1.0) > MASS_TOLERANCE && !key_fits_both) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "its header's Omega0, %.4g, and its particles' mass, which gives %.4g, differ "
            "by %.0f%%, as with massive neutrinos or missing gas. A run has only these "
            "particles, whose mass must make up all matter, so no value of "
            "cosmology.omega_m fits; make initial conditions with one cold species",
            facts->omega_m, by_mass, 100.0 * fabs(by_mass / facts->omega_m - 1.0));
    }
    if (facts->omega_neutrinos > CURVATURE_TOLERANCE &&
        fabs(remainder_of(facts) - config->cosmology.omega_k) > CURVATURE_TOLERANCE) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "it has massive neutrinos (Omega_nu = %.3g), which a run does not model; make "
            "initial conditions without them",
            facts->omega_neutrinos);
    }
    return BF_OK;
}

static bf_status check_keys(const bf_snapshot_facts *facts, const bf_config *config) {
    const double omega_m = config->cosmology.omega_m, box = config->box.size;
    const struct {
        const char *key;
        double given, stated, tolerance;
    } pairs[] = {
        {"cosmology.h", config->cosmology.h, facts->h, BF_COSMOLOGY_TOLERANCE},
        {"box.size, in Mpc/h,", box, facts->box, BOX_TOLERANCE * box},
        {"cosmology.omega_m", omega_m, facts->omega_m, BF_COSMOLOGY_TOLERANCE},
        {"cosmology.omega_m, which the particles' mass must make up,", omega_m,
         bf_particles_omega_m(facts), MASS_TOLERANCE * omega_m},
        {"ic.redshift", isinf(config->ic.redshift) ? NAN : config->ic.redshift, facts->redshift,
         BF_COSMOLOGY_TOLERANCE * (1.0 + facts->redshift)},
    };
    bf_status status = BF_OK;
    for (size_t i = 0; i < sizeof pairs / sizeof pairs[0] && status == BF_OK; i++) {
        status =
            require_agreement(pairs[i].key, pairs[i].given, pairs[i].stated, pairs[i].tolerance);
    }
    if (status == BF_OK &&
        fabs(remainder_of(facts) - config->cosmology.omega_k) > CURVATURE_TOLERANCE) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "cosmology.omega_k is %.9g but the file has 1 - Omega0 - OmegaLambda = %.9g; "
            "make them agree if that is curvature, and not massive neutrinos, which a "
            "run does not model",
            config->cosmology.omega_k, remainder_of(facts));
    }
    return status;
}

/* With radiation, the growing mode is a + 2/3 a_eq and H^2 is higher by a_eq / a. Without it from
 * then on, such a start grows to 1 + 3/5 a_eq / a times the right amplitude. */
static void question_background(const bf_snapshot_facts *facts, const bf_config *config,
                                bf_reporter *reporter) {
    const double left = remainder_of(facts) - config->cosmology.omega_k;
    const double physical = left * pow(config->cosmology.h, 2);
    const bool is_radiation = physical > LEAST_RADIATION && physical < MOST_RADIATION;
    const double radiation = bf_either(facts->omega_radiation, is_radiation ? left : 0.0);
    const double excess = 1.2 * radiation / (config->cosmology.omega_m * facts->a);
    if (excess > 1e-3) {
        bf_warn(reporter,
                "ic.snapshot: its header shows radiation in the background (Omega_r = %.2g), which "
                "a run leaves out, so P(k) will end about %.2g%% high; make the initial conditions "
                "without it (in monofonIC, ZeroRadiation = true)",
                radiation, 100.0 * excess);
    }
    if (facts->omega_neutrinos > 0.0) {
        bf_warn(reporter,
                "ic.snapshot: it has massive neutrinos (Omega_nu = %.3g), which a run leaves out",
                facts->omega_neutrinos);
    } else if (fabs(left) > CURVATURE_ROUNDING) {
        bf_warn(reporter,
                "ic.snapshot: cosmology.omega_k = %g is used, but its header has 1 - Omega0 - "
                "OmegaLambda = %.3g: curvature, or massive neutrinos, which a run leaves out",
                config->cosmology.omega_k, remainder_of(facts));
    }
}

static void question_mass(const bf_snapshot_facts *facts, const bf_config *config,
                          bf_reporter *reporter) {
    const double omega_m = bf_either(facts->omega_m, config->cosmology.omega_m);
    const double difference = fabs(bf_particles_omega_m(facts) / omega_m - 1.0);
    if (difference > MASS_ROUNDING) {
        bf_warn(
            reporter,
            "ic.snapshot: %s, %.4g, and its particles' mass, which gives %.4g, differ by %.2g%%, "
            "as with massive neutrinos; the run takes the particles for all matter",
            isnan(facts->omega_m) ? "cosmology.omega_m" : "its header's Omega0", omega_m,
            bf_particles_omega_m(facts), 100.0 * difference);
    }
}

bf_status bf_imported_check(const bf_snapshot_facts *facts, const bf_config *config,
                            bf_reporter *reporter) {
    bf_status status = check_particles(facts, config);
    status = status != BF_OK ? status : check_matter(facts, config);
    status = status != BF_OK ? status : check_keys(facts, config);
    if (status == BF_OK) {
        question_background(facts, config, reporter);
        question_mass(facts, config, reporter);
    }
    return status;
}
