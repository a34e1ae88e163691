/* Codes enter massive neutrinos in a header in three ways:
 *
 *     Omega0 includes them, and the particles weigh less     (Quijote, and our Gadget layout)
 *     Omega0 and the particles leave them out, and so 1 - Omega0 - OmegaLambda has them   (SWIFT)
 *     Omega0 and the particles include them, as cold matter  (monofonIC)
 *
 * The first two suit a run with cosmology.m_nu, and the third one without. */
#include "ic/imported_universe.h"

#include "cosmology/background.h"
#include "snapshot_input/cosmology.h"
#include "snapshot_input/units.h"

#include <stdio.h>

/* What is refused, and what is more than rounding or the codes' values of G explain. */
#define MASS_TOLERANCE 0.02
#define MASS_ROUNDING 2.5e-3
#define CURVATURE_TOLERANCE 5e-3
#define CURVATURE_ROUNDING 3e-4

typedef struct {
    double omega_nu, omega_cb, omega_r; /* the run's */
    double by_mass;                     /* what the file's particles weigh */
    double omega_m;                     /* the file's, with the run's neutrinos if it omits them */
    double left;                        /* what its header leaves unexplained in this run */
} densities;

static double remainder_of(const bf_snapshot_facts *facts) {
    return 1.0 - facts->omega_m - facts->omega_lambda;
}

static densities compare(const bf_snapshot_facts *facts, const bf_config *config) {
    const bf_background run = bf_background_of(config);
    const double nu = run.radiation.omega_nu, by_mass = bf_particles_omega_m(facts);
    const double left = remainder_of(facts) - run.omega_k - run.radiation.omega_r;
    const bool is_all_cold = fabs(facts->omega_m - bf_omega_cb(&run)) < 0.5 * nu &&
                             fabs(facts->omega_m - by_mass) < 0.5 * nu;
    const double omitted = left > 0.5 * nu || is_all_cold ? nu : 0.0;
    return (densities){.omega_nu = nu,
                       .omega_cb = bf_omega_cb(&run),
                       .omega_r = run.radiation.omega_r,
                       .by_mass = by_mass,
                       .omega_m = facts->omega_m + omitted,
                       .left = left - omitted};
}

typedef struct {
    char text[96];
} advice;

/* The keys for a file whose neutrinos have this density. */
static advice keys_for(double omega_nu, const bf_snapshot_facts *facts, const bf_config *config) {
    const bf_radiation of_1_eV = bf_radiation_from(config->cosmology.h, config->cosmology.t_cmb,
                                                   fmax(config->cosmology.n_eff, 1.0), 1.0);
    const bool is_omitted = remainder_of(facts) - config->cosmology.omega_k > 0.5 * omega_nu;
    advice keys;
    snprintf(keys.text, sizeof keys.text, "cosmology.m_nu = %.3g and cosmology.omega_m = %.5g",
             omega_nu / of_1_eV.omega_nu,
             bf_either(facts->omega_m + (is_omitted ? omega_nu : 0.0), config->cosmology.omega_m));
    return keys;
}

bf_status bf_imported_check_matter(const bf_snapshot_facts *facts, const bf_config *config) {
    const densities has = compare(facts, config);
    const double omega_m = config->cosmology.omega_m, lack = facts->omega_m - has.by_mass;
    const bool key_fits_both = fabs(omega_m - facts->omega_m) <= BF_COSMOLOGY_TOLERANCE &&
                               fabs(has.by_mass / omega_m - 1.0) <= MASS_TOLERANCE;
    if (fabs(log(has.by_mass / facts->omega_m)) > 1.0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its particles' mass must make up all matter, but gives Omega_m = %.4g; are "
                       "its masses in 1e10 Msun/h, and its lengths in the unit that was taken?",
                       has.by_mass);
    }
    /* A mass of neutrinos may be rounded, and SWIFT's density includes their kinetic energy. */
    const double stated = facts->omega_neutrinos;
    const bool differs = stated > 0.0 && fabs(stated - has.omega_nu) > 0.02 * stated + 5e-5;
    /* A run without neutrinos gets only a warning, if its keys fit the header otherwise. */
    const bool is_misfit = fabs(omega_m - facts->omega_m) > BF_COSMOLOGY_TOLERANCE ||
                           fabs(has.left) > CURVATURE_TOLERANCE;
    if (differs && (has.omega_nu > 0.0 || is_misfit)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it has massive neutrinos (Omega_nu = %.3g), but this run has %.3g; set %s",
                       stated, has.omega_nu, keys_for(stated, facts, config).text);
    }
    if (fmin(fabs(lack), fabs(lack - has.omega_nu)) > MASS_TOLERANCE * facts->omega_m &&
        !key_fits_both) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its header's Omega0, %.4g, and its particles' mass, which gives %.4g, "
                       "differ by %.0f%%, as with massive neutrinos or missing gas. A run has only "
                       "these particles, whose mass must make up all cold matter; make initial "
                       "conditions with one cold species%s%s",
                       facts->omega_m, has.by_mass, 100.0 * fabs(lack / facts->omega_m),
                       lack > 0.0 ? " or, if the rest is neutrinos, set " : "",
                       lack > 0.0 ? keys_for(lack, facts, config).text : "");
    }
    return BF_OK;
}

bf_status bf_imported_check_densities(const bf_snapshot_facts *facts, const bf_config *config) {
    const densities has = compare(facts, config);
    const double omega_m = config->cosmology.omega_m;
    if (fabs(omega_m - has.omega_m) > BF_COSMOLOGY_TOLERANCE) {
        return BF_FAIL(
            BF_BAD_INPUT, "cosmology.omega_m is %.9g but the file has %.9g%s; make them agree",
            omega_m, has.omega_m,
            has.omega_m > facts->omega_m ? ", with the neutrinos that Omega0 leaves out" : "");
    }
    if (fmin(fabs(has.by_mass - omega_m), fabs(has.by_mass - has.omega_cb)) >
        MASS_TOLERANCE * omega_m) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.omega_m%s, which the particles' mass must make up, is %.9g but "
                       "the file has %.9g; make them agree",
                       has.omega_nu > 0.0 ? " less the neutrinos" : "", has.omega_cb, has.by_mass);
    }
    if (fabs(has.left) > CURVATURE_TOLERANCE) {
        return BF_FAIL(BF_BAD_INPUT,
                       "cosmology.omega_k is %.9g but the file has 1 - Omega0 - OmegaLambda = "
                       "%.9g; make them agree if that is curvature%s%s",
                       config->cosmology.omega_k, remainder_of(facts),
                       has.left > 0.0 ? ", and if it is massive neutrinos, set " : "",
                       has.left > 0.0
                           ? keys_for(has.left + has.omega_m - facts->omega_m, facts, config).text
                           : "");
    }
    return BF_OK;
}

/* With radiation, the growing mode is a + 2/3 a_eq and H^2 is higher by a_eq / a. Without it from
 * then on, such a start grows to 1 + 3/5 a_eq / a times the right amplitude. */
static void question_radiation(const bf_snapshot_facts *facts, const bf_config *config,
                               const densities *has, bf_reporter *reporter) {
    const double radiation =
        bf_snapshot_radiation(facts, config->cosmology.omega_k, config->cosmology.h);
    const double excess = 1.2 * (radiation - has->omega_r) / (config->cosmology.omega_m * facts->a);
    if (!(fabs(excess) > 1e-3)) {
        return;
    }
    if (has->omega_r == 0.0) {
        bf_warn(reporter,
                "ic.snapshot: its header shows radiation in the background (Omega_r = %.2g), which "
                "this run leaves out, so P(k) will end about %.2g%% high; set cosmology.radiation "
                "= true",
                radiation, 100.0 * excess);
    } else {
        bf_warn(reporter,
                "ic.snapshot: its header shows Omega_r = %.2g, but this run has %.2g. If it was "
                "made so, P(k) will end about %.2g%% %s; %s",
                radiation, has->omega_r, 100.0 * fabs(excess), excess > 0.0 ? "high" : "low",
                radiation > 0.0 ? "give its cosmology.t_cmb and cosmology.n_eff"
                                : "then set cosmology.radiation = false");
    }
}

/* Beside neutrinos the rounding of a header hides its radiation, unless it states these. */
static void question_temperature(const bf_snapshot_facts *facts, const bf_config *config,
                                 bf_reporter *reporter) {
    if (fabs(facts->n_eff - config->cosmology.n_eff) > 0.1) {
        bf_warn(reporter,
                "ic.snapshot: it was made with N_eff = %g, but cosmology.n_eff is %g, so P(k) will "
                "end at another amplitude; give the file's value",
                facts->n_eff, config->cosmology.n_eff);
    }
    if (fabs(facts->t_cmb - config->cosmology.t_cmb) > 0.03) {
        bf_warn(reporter,
                "ic.snapshot: it was made with T_CMB = %g K, but cosmology.t_cmb is %g, so P(k) "
                "will end at another amplitude; give the file's value",
                facts->t_cmb, config->cosmology.t_cmb);
    }
}

static void question_mass(const bf_snapshot_facts *facts, const bf_config *config,
                          const densities *has, bf_reporter *reporter) {
    const double omega_m = bf_either(has->omega_m, config->cosmology.omega_m);
    const double cold = omega_m - has->omega_nu, lack = omega_m - has->by_mass;
    if (!(fabs(has->by_mass / cold - 1.0) > MASS_ROUNDING)) {
        return;
    }
    if (has->omega_nu > 0.0 && fabs(lack) < MASS_ROUNDING * omega_m) {
        bf_warn(reporter,
                "ic.snapshot: its particles weigh as much as all matter, %.4g, but in this run "
                "%.4g. If it was made with the neutrinos as cold matter or without any, small "
                "scales will end with too little power; then leave out cosmology.m_nu",
                has->by_mass, cold);
        return;
    }
    bf_warn(reporter,
            "ic.snapshot: %s%s, %.4g, and its particles' mass, which gives %.4g, differ by "
            "%.2g%%; the run takes the particles for all cold matter%s%s",
            isnan(facts->omega_m) ? "cosmology.omega_m" : "its header's Omega0",
            has->omega_nu > 0.0 ? " without neutrinos" : "", cold, has->by_mass,
            100.0 * fabs(has->by_mass / cold - 1.0),
            lack > 0.0 ? ". If it has massive neutrinos, set " : "",
            lack > 0.0 ? keys_for(lack, facts, config).text : "");
}

void bf_imported_question_densities(const bf_snapshot_facts *facts, const bf_config *config,
                                    bf_reporter *reporter) {
    const densities has = compare(facts, config);
    if (has.omega_nu == 0.0) {
        question_radiation(facts, config, &has, reporter);
    } else {
        question_temperature(facts, config, reporter);
    }
    if (facts->omega_neutrinos > 0.0 && has.omega_nu == 0.0) {
        bf_warn(reporter,
                "ic.snapshot: it has massive neutrinos (Omega_nu = %.3g), which this run leaves "
                "out; set %s",
                facts->omega_neutrinos, keys_for(facts->omega_neutrinos, facts, config).text);
    } else if (fabs(has.left) > CURVATURE_ROUNDING) {
        bf_warn(reporter,
                "ic.snapshot: cosmology.omega_k = %g is used, but its header has 1 - Omega0 - "
                "OmegaLambda = %.3g: curvature, or massive neutrinos other than cosmology.m_nu's",
                config->cosmology.omega_k, remainder_of(facts));
    }
    question_mass(facts, config, &has, reporter);
}
