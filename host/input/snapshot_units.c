#include "input/snapshot_units.h"

#include "base/units.h"

#include <math.h>
#include <stdio.h>

/* In Mpc, 1e10 Msun and km/s; length is NAN if the file does not state it. */
typedef struct {
    double length, mass, speed;
    bool over_h, over_root_a;
    const char *evidence;
} convention;

static double either(double first, double second) {
    return isnan(first) ? second : first;
}

static double setting(hid_t file, const char *name) {
    return either(bf_hdf5_read_number(file, "/Header", name),
                  either(bf_hdf5_read_number(file, "/Parameters", name),
                         bf_hdf5_read_number(file, "/Units", name)));
}

static double positive(double value) {
    return value > 0.0 && isfinite(value) ? value : NAN;
}

static double swift_length(hid_t file) {
    return positive(bf_hdf5_read_number(file, "/Units", "Unit length in cgs (U_L)"));
}

bf_status bf_snapshot_read_epoch(hid_t file, bf_snapshot_facts *facts) {
    const double redshift = setting(file, "Redshift");
    /* In SWIFT's snapshots Time is the age of the universe. */
    const double a = either(setting(file, "Scale-factor"), setting(file, "Time"));
    if (isnan(swift_length(file)) && fabs(a * (1.0 + redshift) - 1.0) > 1e-3) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its Time, %g, is not the scale factor of its Redshift, %g; correct the "
                       "header",
                       a, redshift);
    }
    facts->redshift = either(redshift, 1.0 / a - 1.0);
    if (facts->redshift <= -1.0 || isinf(facts->redshift)) {
        return BF_FAIL(BF_BAD_INPUT, "its redshift is %g; correct the header", facts->redshift);
    }
    /* A redshift that came from a scale factor, perhaps in single precision, is a round one. */
    const double round_redshift = round(facts->redshift * 1e3) / 1e3 + 0.0;
    if (fabs(round_redshift - facts->redshift) < 2e-7 * (1.0 + facts->redshift)) {
        facts->redshift = round_redshift;
    }
    facts->a = 1.0 / (1.0 + facts->redshift);
    const double cold = bf_hdf5_read_number(file, "/Cosmology", "Omega_cdm") +
                        bf_hdf5_read_number(file, "/Cosmology", "Omega_b");
    facts->omega_m = positive(either(
        setting(file, "Omega0"), either(bf_hdf5_read_number(file, "/Cosmology", "Omega_m"), cold)));
    facts->omega_lambda = isnan(facts->omega_m)
                              ? NAN
                              : either(setting(file, "OmegaLambda"),
                                       bf_hdf5_read_number(file, "/Cosmology", "Omega_lambda"));
    facts->h = positive(
        either(setting(file, "HubbleParam"), bf_hdf5_read_number(file, "/Cosmology", "h")));
    return BF_OK;
}

/* Codes differ in the last digits of the parsec and the solar mass. */
static double tidy(double unit) {
    const double power = pow(10.0, round(log10(unit)));
    return fabs(unit / power - 1.0) < 1e-3 ? power : unit;
}

static convention stated_convention(hid_t file, const char *velocity_dataset) {
    const double swift = swift_length(file);
    const bool is_swift = !isnan(swift);
    const double length = either(swift, positive(setting(file, "UnitLength_in_cm")));
    const double mass =
        either(setting(file, "Unit mass in cgs (U_M)"), setting(file, "UnitMass_in_g"));
    const double speed = either(swift / setting(file, "Unit time in cgs (U_t)"),
                                setting(file, "UnitVelocity_in_cm_per_s"));
    const double h_scaling = bf_hdf5_read_number(file, BF_SNAPSHOT_COORDINATES, "h_scaling");
    const double a_scaling = bf_hdf5_read_number(file, velocity_dataset, "a_scaling");
    return (convention){
        .length = tidy(length / BF_MPC_IN_CM),
        .mass = either(tidy(positive(mass) / BF_MASS_UNIT_IN_G), 1.0),
        .speed = either(tidy(positive(speed) / BF_KM_IN_CM), 1.0),
        .over_h = isnan(h_scaling) ? !is_swift : h_scaling != 0.0,
        .over_root_a = isnan(a_scaling) ? !is_swift : a_scaling != 0.0,
        .evidence = "its unit attributes",
    };
}

/* Whether the particles, in this convention, make up the matter density. */
static bool fits_density(convention units, const bf_snapshot_facts *facts,
                         const bf_config *config) {
    const double h = units.over_h ? 1.0 : either(facts->h, config->cosmology.h);
    const double omega_m = facts->mass * units.mass * h * (double)facts->count /
                           (BF_CRITICAL_DENSITY * pow(facts->box * units.length * h, 3));
    const double expected = either(facts->omega_m, config->cosmology.omega_m);
    return fabs(log(omega_m / expected)) < (isnan(facts->omega_m) ? 1.0 : 0.2);
}

/* kpc or Mpc, whichever fits; NAN if neither does. */
static double length_by_density(convention units, const bf_snapshot_facts *facts,
                                const bf_config *config) {
    units.length = 1e-3;
    if (fits_density(units, facts, config)) {
        return units.length;
    }
    units.length = 1.0;
    return fits_density(units, facts, config) ? units.length : NAN;
}

static bf_status settle_length(const bf_snapshot_facts *facts, const bf_config *config,
                               convention *units) {
    const double by_density = length_by_density(*units, facts, config);
    const double by_key = (double[]){NAN, 1e-3, 1.0}[config->ic.snapshot_unit];
    const bool conflict = fabs(log(by_density / units->length)) > 1.0;
    if (conflict && isnan(by_key)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its unit of length is stated as %g Mpc but its particles' mass implies %g "
                       "Mpc; say which with ic.snapshot_unit",
                       units->length, by_density);
    }
    if (conflict || isnan(units->length)) {
        const bool takes_key = conflict || isnan(by_density);
        units->length = takes_key ? by_key : by_density;
        units->evidence = takes_key ? "ic.snapshot_unit" : "the particles' mass";
    }
    if (isnan(units->length)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "neither unit attributes nor the particles' mass show whether its BoxSize, "
                       "%g, is in kpc/h or Mpc/h; say which with ic.snapshot_unit",
                       facts->box);
    }
    if (!isnan(by_key) && (by_key != units->length || !units->over_h)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "ic.snapshot_unit contradicts %s, by which the unit is %g Mpc%s; remove the "
                       "key",
                       units->evidence, units->length, units->over_h ? "/h" : "");
    }
    return BF_OK;
}

/* Gadget's initial conditions are sometimes given SWIFT's /Units and left as they are. */
static void detect_gadget_values(hid_t file, const char *velocity_dataset,
                                 const bf_snapshot_facts *facts, const bf_config *config,
                                 convention *units) {
    convention gadget = *units;
    gadget.over_h = true;
    gadget.over_root_a = bf_hdf5_read_number(file, velocity_dataset, "a_scaling") != 0.0;
    gadget.evidence = "its unit attributes and the particles' mass";
    if (!isnan(facts->omega_m) && !fits_density(*units, facts, config) &&
        fits_density(gadget, facts, config)) {
        *units = gadget;
    }
}

/* Gadget-4 calls H0 = Hubble x HubbleParam, and divides its units by the latter alone. */
static double gadget4_hubble_factor(hid_t file, convention units) {
    const double hubble = positive(bf_hdf5_read_number(file, "/Parameters", "Hubble"));
    return either(tidy(hubble * units.speed / units.length / BF_HUBBLE_CONSTANT), 1.0);
}

static void describe(convention found, bf_snapshot_units *units) {
    char length[32];
    snprintf(length, sizeof length, "units of %.4g Mpc", found.length);
    snprintf(units->description, sizeof units->description, "lengths in %s%s by %s, velocities %s",
             found.length == 1e-3  ? "kpc"
             : found.length == 1.0 ? "Mpc"
                                   : length,
             found.over_h ? "/h" : "", found.evidence,
             found.over_root_a ? "peculiar over sqrt(a)" : "peculiar");
}

bf_status bf_snapshot_find_units(hid_t file, const char *velocity_dataset, const bf_config *config,
                                 bf_reporter *reporter, bf_snapshot_facts *facts,
                                 bf_snapshot_units *units) {
    convention found = stated_convention(file, velocity_dataset);
    const double hubble_factor = gadget4_hubble_factor(file, found);
    if (hubble_factor != 1.0) {
        facts->h *= hubble_factor;
        found.length *= hubble_factor;
        found.mass *= hubble_factor;
        found.over_h = true;
    }
    detect_gadget_values(file, velocity_dataset, facts, config, &found);
    const bf_status status = settle_length(facts, config, &found);
    if (status != BF_OK) {
        return status;
    }
    if (!found.over_h && isnan(facts->h) && !bf_config_given(config, "cosmology.h")) {
        bf_warn(
            reporter,
            "the snapshot's lengths are without h, which it does not state; assuming cosmology.h "
            "= %g",
            config->cosmology.h);
    }
    const double h = found.over_h ? 1.0 : either(facts->h, config->cosmology.h);
    units->length = found.length * h;
    units->velocity = found.speed * (found.over_root_a ? sqrt(facts->a) : 1.0);
    facts->box *= units->length;
    facts->mass *= found.mass * h;
    describe(found, units);
    return BF_OK;
}
