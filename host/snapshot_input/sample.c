/* Files are often sorted in space, so a sample is made of stretches from all over the list. */
#include "snapshot_input/sample.h"

#include "base/memory.h"
#include "snapshot_input/units.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PHYSICAL "physical, not comoving, coordinates"

enum { STRETCH = 4096 };
/* Powers of two. Coordinates that fill the box are known as such after the first few. */
enum { MASS_STRETCHES = 16, FEW_STRETCHES = 4, MOST_STRETCHES = 256 };

typedef struct {
    int64_t first, count;
} stretch;

/* One of `stretches` that cover a short list, and spread over a long one from end to end. Each next
 * one lies far from those before it. */
static stretch stretch_of(int64_t length, int stretches, int number) {
    int64_t place = 0;
    for (int bit = 1; bit < stretches; bit *= 2) {
        place = 2 * place + ((number & bit) != 0);
    }
    place = number % 2 == 0 ? place : stretches + stretches / 2 - 1 - place;
    if (length <= (int64_t)stretches * STRETCH) {
        const int64_t first = place * STRETCH, left = length - first;
        return (stretch){first, left < 0 ? 0 : left < STRETCH ? left : STRETCH};
    }
    return (stretch){(length - STRETCH) * place / (stretches - 1), STRETCH};
}

bf_status bf_sample_masses(bf_file_set *set, int type, bf_mass_sample *sample) {
    const int64_t length = set->header.count[type];
    if (length == 0) {
        return BF_OK;
    }
    double *masses = bf_allocate(STRETCH, sizeof(double), "a sample of masses");
    bf_status status = masses == NULL ? BF_FAILED : BF_OK;
    const int stretches = set->header.has[type][BF_MASSES] ? MASS_STRETCHES : 1;
    double sum = 0.0, count = 0.0;
    sample->least = sample->most = NAN;
    for (int number = 0; number < stretches && status == BF_OK; number++) {
        const stretch one = stretch_of(length, MASS_STRETCHES, number);
        status = bf_file_set_read(set, BF_MASSES, bf_type_start(set, type) + one.first, one.count,
                                  masses);
        for (int64_t i = 0; i < one.count && status == BF_OK; i++) {
            sample->least = fmin(sample->least, masses[i]);
            sample->most = fmax(sample->most, masses[i]);
            sum += masses[i];
        }
        count += (double)one.count;
    }
    sample->mean = sum / count;
    bf_release(masses);
    return status;
}

/* In boxes. */
typedef struct {
    double low[3], high[3];
    double span;              /* the largest of the three */
    int64_t count, at_origin; /* of the sample */
} extent;

static bf_status widen(extent *found, const double *positions, stretch one, double box) {
    bf_status status = BF_OK;
    for (int64_t i = 0; i < one.count && status == BF_OK; i++) {
        const double *x = positions + 3 * i;
        for (int axis = 0; axis < 3 && status == BF_OK; axis++) {
            status = bf_require_near_box(x[axis], box, one.first + i);
            found->low[axis] = fmin(found->low[axis], x[axis] / box);
            found->high[axis] = fmax(found->high[axis], x[axis] / box);
            found->span = fmax(found->span, found->high[axis] - found->low[axis]);
        }
        found->at_origin += x[0] == 0.0 && x[1] == 0.0 && x[2] == 0.0;
    }
    found->count += one.count;
    return status;
}

static double highest(const extent *found) {
    return fmax(fmax(found->high[0], found->high[1]), found->high[2]);
}

/* Whether no particle is beyond a, where physical coordinates end. */
static bool may_be_physical(const extent *found, double a) {
    return a < 0.999 && highest(found) < a * (1.0 + 1e-6);
}

static bool fits_box(const extent *found, double a) {
    return found->span > 0.9 && highest(found) < 1.05 && !may_be_physical(found, a);
}

static bf_status find_extent(bf_file_set *set, double a, extent *found) {
    *found = (extent){.low = {NAN, NAN, NAN}, .high = {NAN, NAN, NAN}};
    double *positions = bf_allocate(STRETCH, 3 * sizeof(double), "a sample of positions");
    bf_status status = positions == NULL ? BF_FAILED : BF_OK;
    for (int number = 0; number < MOST_STRETCHES && status == BF_OK; number++) {
        if (found->count >= (int64_t)FEW_STRETCHES * STRETCH && fits_box(found, a)) {
            break;
        }
        const stretch one = stretch_of(bf_type_start(set, BF_MAX_TYPES), MOST_STRETCHES, number);
        status = bf_file_set_read(set, BF_COORDINATES, one.first, one.count, positions);
        if (status == BF_OK) {
            status = widen(found, positions, one, set->header.stated[BF_STATED_BOX]);
        }
    }
    bf_release(positions);
    return status;
}

/* A change of unit leaves a cube, with its corner at the origin or, for some codes, its centre. */
static bool is_cube_at(const extent *found, double origin) {
    bool is_cube = found->span > 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const double side = found->high[axis] - found->low[axis];
        is_cube &= side >= 0.8 * found->span &&
                   fabs(found->low[axis] + origin * side) <= 0.15 * found->span;
    }
    return is_cube;
}

/* Particles that were never wrapped stray from both sides of the box. */
static bool overhangs_one_side(const extent *found) {
    const double below = -fmin(fmin(found->low[0], found->low[1]), found->low[2]);
    return found->span > 1.1 && below < 0.1 * (found->span - 1.0) && is_cube_at(found, 0.0);
}

/* A lattice spans its box but for a spacing. */
static bool spans(const extent *found, double ratio, double spacing) {
    return found->span < 1.03 * ratio && found->span > (0.97 - spacing) * ratio;
}

/* Voids may leave slabs empty, but not on all axes from just a to just 1. A lattice at rest may. */
static bool ends_sharply_at(const extent *found, double a, double spacing) {
    const double gap = 1.0 - a, edge = fmin(0.25 * gap, 0.01 * a);
    bool is_sharp = may_be_physical(found, a) && gap * (double)found->count > 20.0 &&
                    fabs(found->span + spacing - 1.0) > 1e-5;
    for (int axis = 0; axis < 3; axis++) {
        is_sharp &=
            found->low[axis] >= 0.0 && found->low[axis] < edge && found->high[axis] > a - edge;
    }
    return is_sharp;
}

/* The slip that would give this span, or NULL. */
static const char *name_slip(const extent *found, double h, double a, double spacing) {
    const struct {
        double ratio;
        const char *name;
    } slips[] = {
        {1e-3, "Mpc against kpc"},
        {1e-6, "Mpc against pc"},
        {h, "a factor of h"},
        {1.0 / h, "a factor of h"},
        {1e-3 * h, "Mpc/h against kpc"},
        {1e-3 / h, "Mpc against kpc/h"},
        {a < 0.9 ? a : NAN, PHYSICAL},
    };
    for (size_t i = 0; i < sizeof slips / sizeof slips[0]; i++) {
        if (spans(found, slips[i].ratio, spacing)) {
            return slips[i].name;
        }
    }
    return NULL;
}

static bf_status judge_span(const bf_file_set *set, const extent *found,
                            const bf_snapshot_facts *facts, const bf_config *config,
                            bool needs_whole_box, bf_reporter *reporter) {
    const double spacing = 1.0 / cbrt((double)bf_type_start(set, BF_MAX_TYPES));
    const bool is_small = found->span < fmin(0.9, 1.0 - 2.0 * spacing);
    const bool is_physical = ends_sharply_at(found, facts->a, spacing);
    if (!is_small && !overhangs_one_side(found)) {
        if (is_physical) {
            bf_warn(reporter,
                    "%s: its Coordinates end at %.3g times its BoxSize, which is its scale factor, "
                    "as from " PHYSICAL "; if so, divide them by it",
                    set->given, highest(found));
        }
        return BF_OK;
    }
    /* A part that was cut out of a box has only its share of the mass. */
    const double omega_m = bf_either(facts->omega_m, config->cosmology.omega_m);
    const bool is_cut_out = bf_particles_omega_m(facts) < 0.7 * omega_m;
    const bool in_corner = is_cube_at(found, 0.0), is_scaled = in_corner || is_cube_at(found, 0.5);
    const double h = bf_either(facts->h, config->cosmology.h);
    const char *slip = is_physical ? PHYSICAL
                       : is_scaled ? name_slip(found, h, facts->a, spacing)
                                   : NULL;
    const bool is_tiny = found->span < 0.02, has_all_mass = !is_cut_out && facts->total_mass > 0.0;
    const bool is_certain = (is_scaled && needs_whole_box) ||
                            (is_scaled && has_all_mass && (is_tiny || slip != NULL)) ||
                            (in_corner && slip != NULL && (is_tiny || !is_small));
    char finding[200];
    snprintf(finding, sizeof finding,
             "its Coordinates span %.3g times its BoxSize%s%s; are both in the same unit?",
             found->span, slip != NULL ? ", as from " : "", slip != NULL ? slip : "");
    if (is_certain) {
        return BF_FAIL(BF_BAD_INPUT, "%s Correct the one that is wrong", finding);
    }
    bf_warn(reporter, "%s: %s%s", set->given, finding,
            is_small ? " If this is a part of a box, the rest counts as empty" : "");
    return BF_OK;
}

bf_status bf_check_extent(bf_file_set *set, const bf_snapshot_facts *facts, const bf_config *config,
                          bool needs_whole_box, bf_reporter *reporter) {
    extent found;
    const bf_status status = find_extent(set, facts->a, &found);
    if (status != BF_OK) {
        return status;
    }
    if (found.at_origin > 8 && found.at_origin > found.count / 1000) {
        char finding[160];
        snprintf(finding, sizeof finding,
                 "%lld of a sample of %lld particles are exactly at the origin; was the file "
                 "written to the end?",
                 (long long)found.at_origin, (long long)found.count);
        if (needs_whole_box || (found.at_origin == found.count && found.count >= STRETCH)) {
            return BF_FAIL(BF_BAD_INPUT, "%s", finding);
        }
        bf_warn(reporter, "%s: %s", set->given, finding);
    }
    return judge_span(set, &found, facts, config, needs_whole_box, reporter);
}

typedef struct {
    double positions[2][3]; /* of a file's first two particles */
    int file;
} opening;

static int by_positions(const void *a, const void *b) {
    return memcmp(a, b, sizeof(double[2][3]));
}

static bf_status read_opening(bf_file_set *set, int file, opening *found) {
    *found = (opening){.file = file};
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        const int64_t *start = &set->starts[type * set->files + file];
        if (start[1] - start[0] >= 2) {
            return bf_file_set_read(set, BF_COORDINATES, start[0], 2, found->positions);
        }
    }
    return BF_OK;
}

/* Particles in one place, as in a file that is empty or was never filled, show no copy. */
static bool is_copy(const opening *one, const opening *other) {
    const double *x = one->positions[0], *next = one->positions[1];
    return by_positions(one, other) == 0 && (x[0] != next[0] || x[1] != next[1] || x[2] != next[2]);
}

bf_status bf_refuse_copies(bf_file_set *set) {
    opening *all = bf_allocate((size_t)set->files, sizeof *all, "a list of files");
    bf_status status = all == NULL ? BF_FAILED : BF_OK;
    for (int file = 0; file < set->files && status == BF_OK; file++) {
        status = read_opening(set, file, &all[file]);
    }
    if (status == BF_OK) {
        qsort(all, (size_t)set->files, sizeof *all, by_positions);
    }
    for (int i = 1; i < set->files && status == BF_OK; i++) {
        if (is_copy(&all[i - 1], &all[i])) {
            status = BF_FAIL(BF_BAD_INPUT,
                             "files %d and %d of its set begin with the same particles; replace "
                             "the one that is a copy",
                             all[i - 1].file, all[i].file);
        }
    }
    bf_release(all);
    return status;
}
