/* The count grows by half until it passes, and bisection then narrows it. A count stands only if
 * half as many steps again pass too, since an error that changes sign is small by accident. The
 * reference has at least four times the steps of the answer. */
#include "tune/search.h"

enum { REFERENCE_FACTOR = 4, FIRST_REFERENCE = 64, MOST_STEPS = 256, MOST_RUNS = 2 * MOST_STEPS };
/* The fraction of the tolerance that the pilot may use. The rest is for the reference's own error,
 * and for the difference between one box and another. */
static const double USABLE_FRACTION = 0.8;

typedef struct {
    const bf_pilot *pilot;
    double tolerance;
    bf_status status; /* once it is not BF_OK, nothing more runs and nothing passes */
    bf_pilot_run reference, runs[MOST_RUNS]; /* by their number of steps */
} search;

static void provide_reference(search *state, int steps) {
    int needed = FIRST_REFERENCE;
    while (needed < REFERENCE_FACTOR * steps) {
        needed *= 2;
    }
    if (state->status == BF_OK && state->reference.steps < needed) {
        bf_note(state->pilot->reporter, "running a reference of %d steps", needed);
        bf_pilot_run_destroy(&state->reference);
        state->status = bf_run_pilot(state->pilot, needed, true, &state->reference);
    }
}

static bool passes(search *state, int steps) {
    bf_pilot_run *run = &state->runs[steps];
    const bool is_new = run->steps == 0;
    if (state->status == BF_OK && is_new) {
        state->status = bf_run_pilot(state->pilot, steps, false, run);
    }
    if (state->status != BF_OK) {
        return false;
    }
    const double error = bf_pilot_error(state->pilot, run, &state->reference);
    if (is_new) {
        bf_note(state->pilot->reporter, "%5d steps: off by up to %.3g%%", steps, 100.0 * error);
    }
    return error <= USABLE_FRACTION * state->tolerance;
}

static int half_again(int steps) {
    return steps + (steps + 1) / 2;
}

/* Between a count that fails and one that passes, to within a twelfth. */
static int bisect(search *state, int failing, int passing) {
    while (passing - failing > 1 && 12 * (passing - failing) > passing) {
        const int middle = (failing + passing) / 2;
        if (passes(state, middle)) {
            passing = middle;
        } else {
            failing = middle;
        }
    }
    return passing;
}

/* 0 if no count will do. A step ends at every output, so there are no fewer steps than those. */
static int find_count(search *state) {
    int failing = state->pilot->outputs - 1;
    for (int steps = failing + 1; steps <= MOST_STEPS && state->status == BF_OK;) {
        provide_reference(state, steps);
        if (passes(state, steps)) {
            const int least = bisect(state, failing, steps);
            if (passes(state, half_again(least))) {
                return least;
            }
            steps = half_again(least);
        }
        failing = steps;
        steps = half_again(steps);
        steps = failing < MOST_STEPS && steps > MOST_STEPS ? MOST_STEPS : steps;
    }
    return 0;
}

bf_status bf_search_steps(const bf_pilot *pilot, double tolerance, bf_advice *advice) {
    if (pilot->outputs > MOST_STEPS) {
        return BF_FAIL(BF_BAD_INPUT,
                       "each of the %d output.redshifts takes a step already; give at most "
                       "%d of them",
                       pilot->outputs, MOST_STEPS);
    }
    search state = {.pilot = pilot, .tolerance = tolerance};
    const int steps = find_count(&state);
    if (steps > 0) {
        const bf_pilot_run *run = &state.runs[steps];
        *advice = (bf_advice){.steps = steps,
                              .reference_steps = state.reference.steps,
                              .error = bf_pilot_error(pilot, run, &state.reference),
                              .seconds = bf_pilot_full_seconds(pilot, run)};
    } else if (state.status == BF_OK) {
        state.status = BF_FAIL(BF_FAILED,
                               "even %d steps do not settle within %g%%; raise --tolerance, "
                               "lower --k-max, or use time.integrator = bullfrog",
                               MOST_STEPS, 100.0 * tolerance);
    }
    for (int i = 0; i < MOST_RUNS; i++) {
        bf_pilot_run_destroy(&state.runs[i]);
    }
    bf_pilot_run_destroy(&state.reference);
    return state.status;
}
