#include "ic/field_redshift.h"

#include "input/file_name.h"

#include <math.h>
#include <stdio.h>

#define HIGHEST_REDSHIFT 1e4
/* Of 1 + z. A name's number is often rounded. */
#define ATTRIBUTE_TOLERANCE 1e-3
#define NAME_TOLERANCE 0.02

typedef enum { REDSHIFT, SCALE_FACTOR, TIME } meaning;

/* In the order of trust. Time is the scale factor in Gadget's files, but not in SWIFT's, which
 * state that besides: so it counts only if no attribute above it does. */
static const struct {
    const char *name;
    meaning holds;
} ATTRIBUTES[] = {
    {"Redshift", REDSHIFT},
    {"redshift", REDSHIFT},
    {"REDSHIFT", REDSHIFT},
    {"z", REDSHIFT},
    {"ScaleFactor", SCALE_FACTOR},
    {"Scale-factor", SCALE_FACTOR},
    {"ScalingFactor", SCALE_FACTOR},
    {"scale_factor", SCALE_FACTOR},
    {"scalefactor", SCALE_FACTOR},
    {"ExpansionFactor", SCALE_FACTOR},
    {"aexp", SCALE_FACTOR},
    {"a", SCALE_FACTOR},
    {"Time", TIME},
    {"time", TIME},
};

static void hear(const bf_cube *cube, const bf_field_redshift *stated, double tolerance,
                 bf_field_redshift *found, bf_reporter *reporter) {
    if (isnan(found->value)) {
        *found = *stated;
    } else if (fabs(stated->value - found->value) > tolerance * (1.0 + found->value)) {
        bf_warn(reporter,
                "%s: %s gives z = %.4g, but %s gives z = %.4g and is followed; check "
                "ic.field_redshift",
                bf_cube_name(cube), stated->source, stated->value, found->source, found->value);
    }
}

static void hear_attributes(const bf_cube *cube, bf_field_redshift *found, bf_reporter *reporter) {
    bool has_stated = false;
    for (size_t i = 0; i < sizeof ATTRIBUTES / sizeof *ATTRIBUTES; i++) {
        double value = NAN;
        if ((ATTRIBUTES[i].holds == TIME && has_stated) ||
            !bf_cube_attribute(cube, ATTRIBUTES[i].name, &value)) {
            continue;
        }
        const double redshift = ATTRIBUTES[i].holds == REDSHIFT ? value : 1.0 / value - 1.0;
        bf_field_redshift stated = {.value = fmax(redshift, 0.0), .is_from_file = true};
        snprintf(stated.source, sizeof stated.source, "its attribute %s", ATTRIBUTES[i].name);
        if (redshift > -ATTRIBUTE_TOLERANCE && redshift <= HIGHEST_REDSHIFT) {
            has_stated = true;
            hear(cube, &stated, ATTRIBUTE_TOLERANCE, found, reporter);
        } else if (isnan(found->value)) {
            bf_warn(reporter,
                    "%s: %s is not one number that gives a redshift from 0 to %g; give "
                    "ic.field_redshift",
                    bf_cube_name(cube), stated.source, HIGHEST_REDSHIFT);
        }
    }
}

bf_field_redshift bf_find_field_redshift(const bf_config *config, const bf_cube *cube,
                                         bf_reporter *reporter) {
    bf_field_redshift found = {config->ic.field_redshift, "ic.field_redshift", false};
    hear_attributes(cube, &found, reporter);
    const bf_field_redshift named = {bf_redshift_in_name(config->ic.field), "its name", true};
    hear(cube, &named, NAME_TOLERANCE, &found, reporter);
    if (!isnan(found.value)) {
        return found;
    }
    if (bf_redshift_in_name_is_unclear(config->ic.field)) {
        bf_warn(reporter,
                "%s: its name seems to hold a redshift, but can be read in several ways, so z = 0 "
                "is assumed; give ic.field_redshift",
                bf_cube_name(cube));
    }
    return (bf_field_redshift){0.0, "assumed", false};
}
