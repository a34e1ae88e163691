/* PowerFrog (List and Hahn 2024): drift-kick-drift in D with
 *
 *     alpha = (c1 D_n^e + c3 D_n+1^e) / D_half^e + c4.
 *
 * The constants follow, at each step's start, from second-order accuracy and from alpha -> -5/7 as
 * D_n -> 0. With r1 = (3/2) Ocb a D^2 / F^2 and r2 = (3/2) r1^2 - r1 (1 + 1/f) / 2,
 *
 *     c1 + c3 + c4 = 1                      e (c1 - c3) = 2 r1
 *     e (e - 1)(c1 + c3) = 8 r2 - 4 r1      2^e c3 + c4 = -5/7,   e > 1. */
#include "base/numerics.h"
#include "integrators/scheme.h"

#include <math.h>

static const double BIG_BANG_ALPHA = -5.0 / 7.0;

/* alpha for an exponent e, with the constants from the first three conditions, and the step's two
 * ends in units of D_half. */
static double alpha_for(double e, double r1, double r2, double begin, double end) {
    const double sum = (8.0 * r2 - 4.0 * r1) / (e * (e - 1.0)), difference = 2.0 * r1 / e;
    const double c1 = 0.5 * (sum + difference), c3 = 0.5 * (sum - difference), c4 = 1.0 - sum;
    return c1 * pow(begin, e) + c3 * pow(end, e) + c4;
}

typedef struct {
    double r1, r2;
} ratios;

/* The fourth condition; positive just below its largest root. */
static double big_bang_excess(double e, void *parameters) {
    const ratios *of = parameters;
    return alpha_for(e, of->r1, of->r2, 0.0, 2.0) - BIG_BANG_ALPHA;
}

/* That root, which continues Einstein-de Sitter's 4.53; or NAN. It is bracketed from above. */
static double find_exponent(double r1, double r2) {
    ratios of = {r1, r2};
    double high = 64.0, low = high;
    while (!(big_bang_excess(low, &of) > 0.0)) {
        high = low;
        low = 1.0 + 0.9 * (low - 1.0);
        if (low < 1.0 + 1e-6) {
            return NAN;
        }
    }
    return bf_find_root(big_bang_excess, &of, low, high);
}

static bf_status fill(const bf_step_context *context, bf_step *step) {
    const bf_epoch *begin = &step->begin;
    if (begin->a == 0.0) {
        bf_drift_kick_drift(step, BIG_BANG_ALPHA);
        return BF_OK;
    }
    const double r1 =
        bf_poisson_factor(context->background) * begin->a * pow(begin->D / begin->F, 2);
    const double r2 = 1.5 * r1 * r1 - 0.5 * r1 * (1.0 + 1.0 / begin->f);
    const double e = find_exponent(r1, r2), D_half = 0.5 * (begin->D + step->end.D);
    if (isnan(e)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "time.integrator = powerfrog has no weights for the step from z = %.3g, "
                       "where the matter fraction is too small; use bullfrog, or end earlier",
                       1.0 / begin->a - 1.0);
    }
    bf_drift_kick_drift(step, alpha_for(e, r1, r2, begin->D / D_half, step->end.D / D_half));
    return BF_OK;
}

const bf_scheme bf_powerfrog = {.name = "powerfrog", .spacing = BF_SPACING_D, .fill = fill};
