#include "analysis/lightcone.h"

#include "base/numerics.h"
#include "internal/portable.h"

#include <gsl/gsl_chebyshev.h>
#include <string.h>

/* More copies than this on an axis would take days to go through, and show one box over and over.
 */
static const double MOST_BOXES = 200.0;
/* In Mpc/h. A distance is a difference of conformal times, good to a few 1e-12 Mpc/h however small
 * it is, so rounding decides the volume of anything much thinner. */
static const double THINNEST = 1e-9;

static double distance_to(const bf_growth *growth, double redshift) {
    return bf_comoving_distance(growth, 1.0 / (1.0 + redshift));
}

static bf_status plan_shells(bf_lightcone *lightcone, const bf_state *state) {
    const bf_list *given = &state->config->lightcone.shell_redshifts;
    const int count = given->count > 0 ? given->count - 1 : state->config->lightcone.shells;
    const double near = lightcone->near_radius, far = lightcone->far_radius;
    lightcone->shell_count = count;
    for (int i = 0; i <= count; i++) {
        lightcone->edges[i] = given->count > 0 ? distance_to(state->growth, given->values[i])
                                               : near + (far - near) * i / count;
    }
    bf_sort(lightcone->edges, (size_t)count + 1, BF_ASCENDING);
    double thinnest = INFINITY;
    for (int i = 0; i < count; i++) {
        thinnest = fmin(thinnest, lightcone->edges[i + 1] - lightcone->edges[i]);
    }
    if (thinnest < THINNEST && given->count > 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.shell_redshifts has an edge twice, or two within %g Mpc/h of "
                       "each other; give it once",
                       THINNEST);
    }
    if (thinnest < THINNEST) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.shells = %d makes shells thinner than %g Mpc/h, which rounding "
                       "blurs; lower it, or widen lightcone.z_min and lightcone.z_max",
                       count, THINNEST);
    }
    const double slack = fmin(1e-9 * far, 1e-3 * thinnest);
    if (lightcone->edges[0] < near - slack || lightcone->edges[count] > far + slack) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.shell_redshifts reaches outside the cone's range, z = %g to %g; "
                       "widen lightcone.z_min and lightcone.z_max",
                       1.0 / lightcone->nearest.a - 1.0, 1.0 / lightcone->farthest.a - 1.0);
    }
    return BF_OK;
}

/* Unless the key gives it: the last shell's edge, or else half the box. */
static double farthest_redshift(const bf_state *state) {
    const bf_config *config = state->config;
    const bf_list *edges = &config->lightcone.shell_redshifts;
    if (!isnan(config->lightcone.z_max)) {
        return config->lightcone.z_max;
    }
    double redshift =
        edges->count > 0 ? 0.0 : bf_redshift_at_distance(state->growth, 0.5 * config->box.size);
    for (int i = 0; i < edges->count; i++) {
        redshift = fmax(redshift, edges->values[i]);
    }
    return fmin(redshift, 1000.0);
}

static bf_status plan_range(bf_lightcone *lightcone, const bf_state *state) {
    const bf_schedule *schedule = &state->schedule;
    const double z_min = state->config->lightcone.z_min, z_max = farthest_redshift(state);
    const bf_epoch *end = schedule->step_count > 0 ? &schedule->steps[schedule->step_count - 1].end
                                                   : &schedule->start;
    if (z_min >= z_max && state->config->lightcone.shell_redshifts.count > 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.shell_redshifts ends at z = %g, which leaves no cone beyond "
                       "lightcone.z_min = %g; give edges from there outwards",
                       z_max, z_min);
    }
    if (z_min >= z_max) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.z_min = %g lies beyond z = %.4g, where the cone ends "
                       "by default; give lightcone.z_max",
                       z_min, z_max);
    }
    lightcone->nearest = bf_epoch_at(state->growth, 1.0 / (1.0 + z_min));
    lightcone->farthest = bf_epoch_at(state->growth, 1.0 / (1.0 + z_max));
    if (lightcone->nearest.a > end->a || lightcone->farthest.a < schedule->start.a) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the light cone, from lightcone.z_max = %.16g to lightcone.z_min = %.16g, "
                       "reaches outside the run, from z = %g to %g; narrow it, or change %s",
                       z_max, z_min, 1.0 / schedule->start.a - 1.0, 1.0 / end->a - 1.0,
                       state->config->time.integrator == BF_LPT
                           ? "output.redshifts"
                           : "ic.redshift or output.redshifts");
    }
    lightcone->near_radius = distance_to(state->growth, z_min);
    lightcone->far_radius = distance_to(state->growth, z_max);
    if (lightcone->far_radius - lightcone->near_radius < THINNEST) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the light cone, from lightcone.z_max = %.16g to lightcone.z_min = %.16g, "
                       "is thinner than %g Mpc/h, which rounding blurs; widen it",
                       z_max, z_min, THINNEST);
    }
    if (lightcone->far_radius > MOST_BOXES * state->config->box.size) {
        return BF_FAIL(BF_BAD_INPUT,
                       "lightcone.z_max = %g is %.0f boxes away, and the limit is %.0f; "
                       "lower it, or raise box.size",
                       z_max, lightcone->far_radius / state->config->box.size, MOST_BOXES);
    }
    return BF_OK;
}

/* Scaled by a power of two first, since the length of a subnormal vector has few digits. */
static void normalise(const double given[3], double unit[3]) {
    const int exponent = ilogb(fmax(fabs(given[0]), fmax(fabs(given[1]), fabs(given[2]))));
    double axis[3];
    for (int i = 0; i < 3; i++) {
        axis[i] = scalbn(given[i], -exponent);
    }
    for (int i = 0; i < 3; i++) {
        unit[i] = axis[i] / hypot(axis[0], hypot(axis[1], axis[2]));
    }
}

bf_status bf_lightcone_plan(bf_lightcone *lightcone, const bf_state *state) {
    const bf_config *config = state->config;
    const double box = config->box.size;
    const bf_list *observer = &config->lightcone.observer;
    for (int i = 0; i < 3; i++) {
        const double x = observer->count > 0 ? observer->values[i] : 0.5 * box;
        lightcone->observer[i] = x - box * floor(x / box);
    }
    normalise(config->lightcone.direction.values, lightcone->direction);
    lightcone->half_angle = config->lightcone.half_angle / 180.0 * BF_PI;
    lightcone->shell_count = 0;
    bf_status status = plan_range(lightcone, state);
    if (status == BF_OK && config->lightcone.nside > 0) {
        status = plan_shells(lightcone, state);
    }
    return status;
}

int bf_shell_at(const bf_lightcone *lightcone, double radius) {
    int low = 0, high = lightcone->shell_count;
    while (high - low > 1) {
        const int middle = (low + high) / 2;
        if (radius < lightcone->edges[middle]) {
            high = middle;
        } else {
            low = middle;
        }
    }
    return low;
}

/* As functions of sqrt(D), these three stay smooth at any redshift that a cone can have. */
static double scale_factor_at(double root_growth, void *growth) {
    return bf_scale_factor_at(growth, root_growth * root_growth);
}

static double radius_at(double root_growth, void *growth) {
    return bf_comoving_distance(growth, scale_factor_at(root_growth, growth));
}

static double velocity_factor_at(double root_growth, void *growth) {
    const bf_epoch epoch = bf_epoch_at(growth, scale_factor_at(root_growth, growth));
    return bf_velocity_factor(&epoch);
}

/* The Chebyshev series over the cone's range of sqrt(D), without the terms that do not matter. */
static bf_chebyshev fit(double (*function)(double, void *), const bf_growth *growth,
                        const bf_cone *cone) {
    bf_chebyshev curve = {0};
    double samples[BF_MAX_CHEBYSHEV_TERMS];
    gsl_cheb_series series = {.c = curve.terms, .order = BF_MAX_CHEBYSHEV_TERMS - 1, .f = samples};
    /* GSL refuses an empty range, which rounding can make of a very short one. */
    const double begin = cone->root_growth[0];
    const double end = fmax(cone->root_growth[1], nextafter(begin, INFINITY));
    gsl_cheb_init(&series, &(gsl_function){function, (void *)growth}, begin, end);
    curve.terms[0] *= 0.5; /* GSL's convention doubles it */
    for (int term = 0; term < BF_MAX_CHEBYSHEV_TERMS; term++) {
        if (fabs(curve.terms[term]) >= 1e-11 * fabs(curve.terms[0])) {
            curve.count = term + 1;
        }
    }
    return curve;
}

bool bf_cone_segment(const bf_lightcone *lightcone, const bf_growth *growth, const bf_step *step,
                     bf_cone *cone) {
    const bf_epoch *ends[2] = {
        step->begin.a < lightcone->farthest.a ? &lightcone->farthest : &step->begin,
        step->end.a > lightcone->nearest.a ? &lightcone->nearest : &step->end};
    if (ends[0]->a >= ends[1]->a) {
        return false;
    }
    *cone = (bf_cone){.cosine = lightcone->half_angle < BF_PI ? cos(lightcone->half_angle) : -1.0};
    memcpy(cone->direction, lightcone->direction, sizeof cone->direction);
    for (int end = 0; end < 2; end++) {
        cone->fraction[end] = (ends[end]->D - step->begin.D) / (step->end.D - step->begin.D);
        cone->root_growth[end] = sqrt(ends[end]->D);
        cone->squared_radius[end] = pow(bf_comoving_distance(growth, ends[end]->a), 2);
    }
    cone->radius = fit(radius_at, growth, cone);
    cone->scale_factor = fit(scale_factor_at, growth, cone);
    cone->velocity_factor = fit(velocity_factor_at, growth, cone);
    return true;
}

bf_copy_walk bf_start_copies(const bf_cone *cone, double box, double margin) {
    const double reach = ceil((sqrt(cone->squared_radius[0]) + margin) / box);
    return (bf_copy_walk){.reach = (int64_t)reach, .margin = margin};
}

/* Whether the box at this offset, widened by the margin, meets the segment's shell and the angle.
 */
static bool may_cross(const bf_lightcone *lightcone, const bf_cone *cone, const double offset[3],
                      double box, double margin) {
    const double half = 0.5 * box + margin;
    double nearest = 0.0, farthest = 0.0, squared = 0.0, along = 0.0;
    for (int axis = 0; axis < 3; axis++) {
        const double centre = offset[axis] + 0.5 * box;
        nearest += pow(fmax(fabs(centre) - half, 0.0), 2);
        farthest += pow(fabs(centre) + half, 2);
        squared += centre * centre;
        along += centre * lightcone->direction[axis];
    }
    if (nearest > cone->squared_radius[0] || farthest < cone->squared_radius[1]) {
        return false;
    }
    const double distance = sqrt(squared), bounding_radius = sqrt(3.0) * half;
    return distance <= bounding_radius ||
           acos(fmax(-1.0, fmin(along / distance, 1.0))) - asin(bounding_radius / distance) <=
               lightcone->half_angle;
}

bool bf_next_copies(bf_copy_walk *walk, const bf_lightcone *lightcone, double box, bf_cone *cone) {
    const int64_t width = 2 * walk->reach + 1;
    cone->copy_count = 0;
    for (; walk->next < width * width * width && cone->copy_count < BF_MAX_COPIES; walk->next++) {
        const int64_t place[3] = {walk->next / width / width, walk->next / width % width,
                                  walk->next % width};
        double *offset = cone->offsets[cone->copy_count];
        for (int axis = 0; axis < 3; axis++) {
            offset[axis] = (double)(place[axis] - walk->reach) * box - lightcone->observer[axis];
        }
        cone->copy_count += may_cross(lightcone, cone, offset, box, walk->margin);
    }
    return cone->copy_count > 0;
}
