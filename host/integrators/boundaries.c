#include "integrators/boundaries.h"

#include "base/memory.h"
#include "base/numerics.h"

#include <math.h>

/* Times closer than this are one time: a redshift read from a file may be rounded to a float. */
static bool same_time(double a, double b) {
    return fabs(a - b) <= 1e-7 * fmax(a, b);
}

static double scale_factor_of(double redshift) {
    return 1.0 / (1.0 + redshift);
}

static double spacing_variable(int spacing, const bf_epoch *epoch) {
    return spacing == BF_SPACING_D ? epoch->D : spacing == BF_SPACING_A ? epoch->a : log(epoch->a);
}

double bf_intermediate_time(const bf_growth *growth, int spacing, const bf_epoch *from,
                            const bf_epoch *to, double fraction) {
    const double value = (1.0 - fraction) * spacing_variable(spacing, from) +
                         fraction * spacing_variable(spacing, to);
    return spacing == BF_SPACING_D   ? bf_scale_factor_at(growth, value)
           : spacing == BF_SPACING_A ? value
                                     : exp(value);
}

/* From one output, or the start, to the next output. */
typedef struct {
    bf_epoch begin, end;
    int output, steps;
} interval;

static void add_step(bf_schedule *schedule, bf_epoch end, int output) {
    schedule->steps[schedule->step_count++] = (bf_step){.end = end, .output = output};
}

static double length_of(int spacing, const bf_epoch *begin, const bf_epoch *end) {
    return spacing_variable(spacing, end) - spacing_variable(spacing, begin);
}

/* Each interval has one step; each further one goes to the interval furthest below its quota. */
static void distribute_steps(interval *intervals, int count, int steps, int spacing) {
    const double per_length =
        steps / length_of(spacing, &intervals[0].begin, &intervals[count - 1].end);
    for (int given = count; given < steps; given++) {
        interval *neediest = intervals;
        double most = -INFINITY;
        for (interval *each = intervals; each < intervals + count; each++) {
            const double lack =
                per_length * length_of(spacing, &each->begin, &each->end) - each->steps;
            neediest = lack > most ? each : neediest;
            most = fmax(most, lack);
        }
        neediest->steps++;
    }
}

/* An output must not cost accuracy elsewhere. An interval whose steps have come out over 1.5 times
 * as long as `steps` uniform ones gets enough to bring them down to that uniform length. */
static void add_missing_steps(interval *intervals, int count, int steps, int spacing) {
    const double uniform =
        length_of(spacing, &intervals[0].begin, &intervals[count - 1].end) / steps;
    for (interval *each = intervals; each < intervals + count; each++) {
        const double needed = length_of(spacing, &each->begin, &each->end) / uniform - 1e-9;
        if (needed > 1.5 * each->steps) {
            each->steps = (int)ceil(needed);
        }
    }
}

static void count_steps(interval *intervals, int count, int steps, int spacing, bf_step_rule rule,
                        bf_reporter *reporter) {
    distribute_steps(intervals, count, steps, spacing);
    if (rule == BF_STEPS_STAY_SHORT) {
        add_missing_steps(intervals, count, steps, spacing);
    }
    int total = 0;
    for (int i = 0; i < count; i++) {
        total += intervals[i].steps;
    }
    if (total > steps) {
        bf_warn(reporter, "time.steps = %d is too few to end a step at every output%s; taking %d",
                steps, total > count ? " without making some steps much longer" : "", total);
    }
}

static void space_evenly(const bf_growth *growth, int spacing, const interval *span,
                         bf_schedule *schedule) {
    for (int step = 1; step < span->steps; step++) {
        const double fraction = (double)step / span->steps;
        const double a = bf_intermediate_time(growth, spacing, &span->begin, &span->end, fraction);
        add_step(schedule, bf_epoch_at(growth, a), BF_NO_OUTPUT);
    }
}

/* The boundaries that lie inside the interval. */
static void follow_boundaries(const bf_growth *growth, const bf_list *redshifts,
                              const interval *span, bf_schedule *schedule) {
    double last = span->begin.a;
    for (int i = 0; i < redshifts->count; i++) {
        const double a = scale_factor_of(redshifts->values[i]);
        if (a > last && a < span->end.a && !same_time(a, last) && !same_time(a, span->end.a)) {
            add_step(schedule, bf_epoch_at(growth, a), BF_NO_OUTPUT);
            last = a;
        }
    }
}

static bf_status sort_boundaries(bf_list *redshifts, double start, double end) {
    bf_sort(redshifts->values, (size_t)redshifts->count, BF_DESCENDING);
    for (int i = 0; i < redshifts->count; i++) {
        const double z = redshifts->values[i], a = scale_factor_of(z);
        if (i > 0 && same_time(a, scale_factor_of(redshifts->values[i - 1]))) {
            return BF_FAIL(BF_BAD_INPUT, "time.boundaries has z = %g twice; give it once", z);
        }
        if (a < start && !same_time(a, start)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "time.boundaries has z = %g, before the start at ic.redshift = %g; "
                           "leave it out, or start earlier",
                           z, 1.0 / start - 1.0);
        }
        if (a > end && !same_time(a, end)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "time.boundaries has z = %g, after the last of output.redshifts, %g, "
                           "which ends the run; leave it out, or add an output there",
                           z, 1.0 / end - 1.0);
        }
    }
    return BF_OK;
}

static bf_status find_intervals(const bf_list *redshifts, const bf_growth *growth,
                                bf_schedule *schedule, interval *intervals, int *count) {
    bf_epoch last = schedule->start;
    for (int output = 0; output < redshifts->count; output++) {
        const double z = redshifts->values[output], a = scale_factor_of(z);
        if (output == 0 && same_time(a, last.a)) {
            schedule->start_output = 0;
        } else if (output == 0 && a < last.a) {
            return BF_FAIL(BF_BAD_INPUT,
                           "output.redshifts has z = %g, before the start at ic.redshift = %g; "
                           "leave it out, or start earlier",
                           z, 1.0 / last.a - 1.0);
        } else if (same_time(a, last.a)) {
            return BF_FAIL(BF_BAD_INPUT, "output.redshifts has z = %g twice; give it once", z);
        } else {
            intervals[*count] = (interval){last, bf_epoch_at(growth, a), output, 1};
            last = intervals[(*count)++].end;
        }
    }
    return BF_OK;
}

bf_status bf_place_steps(const bf_config *config, const bf_growth *growth, int spacing,
                         bool outputs_only, bf_step_rule rule, bf_reporter *reporter,
                         bf_schedule *schedule) {
    const bf_list *outputs = &config->output.redshifts;
    bf_list boundaries = config->time.boundaries;
    boundaries.count = outputs_only ? 0 : boundaries.count;
    const int steps = outputs_only || boundaries.count > 0 ? 0 : config->time.steps;
    const int most_steps = 2 * (steps + outputs->count) + boundaries.count;
    interval *intervals = bf_allocate((size_t)outputs->count, sizeof *intervals, "the step table");
    schedule->steps = bf_allocate((size_t)most_steps, sizeof(bf_step), "the step table");
    int count = 0;
    bf_status status = intervals == NULL || schedule->steps == NULL
                           ? BF_FAILED
                           : find_intervals(outputs, growth, schedule, intervals, &count);
    if (status == BF_OK) {
        status = sort_boundaries(&boundaries, schedule->start.a,
                                 scale_factor_of(outputs->values[outputs->count - 1]));
    }
    if (status == BF_OK && count > 0 && steps > 0) {
        count_steps(intervals, count, steps, spacing, rule, reporter);
    }
    for (int i = 0; i < count && status == BF_OK; i++) {
        space_evenly(growth, spacing, &intervals[i], schedule);
        follow_boundaries(growth, &boundaries, &intervals[i], schedule);
        add_step(schedule, intervals[i].end, intervals[i].output);
    }
    bf_release(intervals);
    return status;
}
