#include "ic/field_redshift.h"

#include "input/file_name.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define HIGHEST_REDSHIFT 1e4
/* Of 1 + z. A name's number is often rounded. */
#define ATTRIBUTE_TOLERANCE 1e-3
#define NAME_TOLERANCE 0.02

typedef enum { REDSHIFT, SCALE_FACTOR, TIME } meaning;

/* A capital A is an amplitude, and a lower-case time is a clock's: so these two must be spelled
 * exactly. Time is the scale factor in Gadget's files, but not in SWIFT's, which state that
 * besides: so it counts only if nothing else does. */
static const struct {
    const char *word;
    meaning holds;
    bool is_exact;
} WORDS[] = {
    {"redshift", REDSHIFT, false},
    {"z", REDSHIFT, false},
    {"scalefactor", SCALE_FACTOR, false},
    {"scalingfactor", SCALE_FACTOR, false},
    {"expansionfactor", SCALE_FACTOR, false},
    {"aexp", SCALE_FACTOR, false},
    {"a", SCALE_FACTOR, true},
    {"Time", TIME, true},
};
enum { WORD_COUNT = sizeof WORDS / sizeof *WORDS };

/* The nearest statement in each word, or one without a source. */
static void collect(const bf_statement *statement, void *user) {
    bf_field_redshift *stated = user;
    for (int i = 0; i < WORD_COUNT; i++) {
        if (strcmp(WORDS[i].is_exact ? statement->name : statement->word, WORDS[i].word) == 0 &&
            (stated[i].source[0] == '\0' || isnan(stated[i].value))) {
            const double value = statement->value;
            stated[i].value = WORDS[i].holds == REDSHIFT ? value : 1.0 / value - 1.0;
            stated[i].origin = BF_FIELD_BY_ATTRIBUTE;
            snprintf(stated[i].source, sizeof stated[i].source, "its %s %s", statement->kind,
                     statement->name);
        }
    }
}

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
    bf_field_redshift stated[WORD_COUNT] = {0};
    bf_cube_visit_statements(cube, collect, stated);
    bool has_stated = false;
    for (int i = 0; i < WORD_COUNT; i++) {
        if (stated[i].source[0] == '\0' || (WORDS[i].holds == TIME && has_stated)) {
            continue;
        }
        if (stated[i].value > -ATTRIBUTE_TOLERANCE && stated[i].value <= HIGHEST_REDSHIFT) {
            has_stated = true;
            stated[i].value = fmax(stated[i].value, 0.0);
            hear(cube, &stated[i], ATTRIBUTE_TOLERANCE, found, reporter);
        } else if (isnan(found->value)) {
            bf_warn(reporter,
                    "%s: %s is not one number that gives a redshift from 0 to %g; give "
                    "ic.field_redshift",
                    bf_cube_name(cube), stated[i].source, HIGHEST_REDSHIFT);
        }
    }
}

bf_field_redshift bf_find_field_redshift(const bf_config *config, const bf_cube *cube,
                                         bf_reporter *reporter) {
    bf_field_redshift found = {config->ic.field_redshift, "ic.field_redshift", BF_FIELD_SETTLED};
    if (!bf_config_given(config, "ic.field_redshift")) { /* Python assumes an array's attribute */
        found = (bf_field_redshift){found.value, "its attribute", BF_FIELD_BY_ATTRIBUTE};
    }
    hear_attributes(cube, &found, reporter);
    const bf_field_redshift named = {bf_redshift_in_name(config->ic.field), "its name",
                                     BF_FIELD_BY_NAME};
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
    return (bf_field_redshift){0.0, "assumed", BF_FIELD_SETTLED};
}
