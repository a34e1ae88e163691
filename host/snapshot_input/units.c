#include "snapshot_input/units.h"

#include "base/units.h"

#include <math.h>
#include <stdio.h>

/* In Mpc, 1e10 Msun and km/s; length is NAN if the file does not state it. */
typedef struct {
    double length, mass, speed;
    bool over_h, over_root_a;
    const char *evidence;
} convention;

/* Codes differ in the last digits of the parsec and the solar mass. */
static double tidy(double unit) {
    const double power = pow(10.0, round(log10(unit)));
    return fabs(unit / power - 1.0) < 1e-3 ? power : unit;
}

static convention stated_convention(const bf_part_header *header) {
    const double *stated = header->stated;
    const double h_scaling = stated[BF_STATED_H_SCALING], a_scaling = stated[BF_STATED_A_SCALING];
    return (convention){
        .length = tidy(bf_if_positive(stated[BF_STATED_LENGTH_UNIT]) / BF_MPC_IN_CM),
        .mass =
            bf_either(tidy(bf_if_positive(stated[BF_STATED_MASS_UNIT]) / BF_MASS_UNIT_IN_G), 1.0),
        .speed = bf_either(tidy(bf_if_positive(stated[BF_STATED_SPEED_UNIT]) / BF_KM_IN_CM), 1.0),
        .over_h = isnan(h_scaling) ? !header->has_swift_units : h_scaling != 0.0,
        .over_root_a = isnan(a_scaling) ? !header->has_swift_units : a_scaling != 0.0,
        .evidence = "its unit attributes",
    };
}

double bf_particles_omega_m(const bf_snapshot_facts *facts) {
    return facts->total_mass / (BF_CRITICAL_DENSITY * pow(facts->box, 3));
}

/* Whether the particles, in this convention, make up the matter density. */
static bool fits_density(convention units, const bf_snapshot_facts *facts,
                         const bf_config *config) {
    const double h = units.over_h ? 1.0 : bf_either(facts->h, config->cosmology.h);
    const double omega_m = bf_particles_omega_m(facts) * units.mass * h / pow(units.length * h, 3);
    const double expected = bf_either(facts->omega_m, config->cosmology.omega_m);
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
static void detect_gadget_values(const bf_part_header *header, const bf_snapshot_facts *facts,
                                 const bf_config *config, convention *units) {
    convention gadget = *units;
    gadget.over_h = true;
    gadget.over_root_a = header->stated[BF_STATED_A_SCALING] != 0.0;
    gadget.evidence = "its unit attributes and the particles' mass";
    if (!isnan(facts->omega_m) && !fits_density(*units, facts, config) &&
        fits_density(gadget, facts, config)) {
        *units = gadget;
    }
}

/* Gadget-4 calls H0 = Hubble x HubbleParam, and divides its units by the latter alone. */
static double gadget4_hubble_factor(const bf_part_header *header, convention units) {
    const double hubble = bf_if_positive(header->stated[BF_STATED_HUBBLE]);
    return bf_either(tidy(hubble * units.speed / units.length / BF_HUBBLE_CONSTANT), 1.0);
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

bf_status bf_snapshot_find_units(const bf_part_header *header, const bf_config *config,
                                 bf_reporter *reporter, bf_snapshot_facts *facts,
                                 bf_snapshot_units *units) {
    facts->box = header->stated[BF_STATED_BOX];
    convention found = stated_convention(header);
    const double hubble_factor = gadget4_hubble_factor(header, found);
    if (hubble_factor != 1.0) {
        facts->h *= hubble_factor;
        found.length *= hubble_factor;
        found.mass *= hubble_factor;
        found.over_h = true;
    }
    detect_gadget_values(header, facts, config, &found);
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
    const double h = found.over_h ? 1.0 : bf_either(facts->h, config->cosmology.h);
    units->length = found.length * h;
    units->velocity = found.speed * (found.over_root_a ? sqrt(facts->a) : 1.0);
    units->mass = found.mass * h;
    facts->box *= units->length;
    facts->total_mass *= units->mass;
    if (!(facts->box > 1e-20 && facts->box < 1e20)) {
        return BF_FAIL(BF_BAD_INPUT, "its box is %g Mpc/h; correct its BoxSize or its units",
                       facts->box);
    }
    describe(found, units);
    return BF_OK;
}
