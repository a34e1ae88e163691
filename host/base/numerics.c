#include "base/numerics.h"

#include <float.h>
#include <gsl/gsl_errno.h>
#include <gsl/gsl_roots.h>
#include <math.h>
#include <stdlib.h>

static int compare(const void *a, const void *b, void *order) {
    const double first = *(const double *)a, second = *(const double *)b;
    const int ascending = (first > second) - (first < second);
    return *(bf_sort_order *)order == BF_ASCENDING ? ascending : -ascending;
}

void bf_sort(double *values, size_t count, bf_sort_order order) {
    qsort_r(values, count, sizeof *values, compare, &order);
}

typedef struct {
    gsl_function function;
    bool is_finite;
} guarded_function;

/* GSL aborts the program on a value that is not finite. A zero ends its search instead. */
static double guarded_value(double x, void *parameters) {
    guarded_function *guarded = parameters;
    const double value = GSL_FN_EVAL(&guarded->function, x);
    guarded->is_finite &= isfinite(value) != 0;
    return guarded->is_finite ? value : 0.0;
}

double bf_find_root(double (*function)(double x, void *parameters), void *parameters, double low,
                    double high) {
    enum { MAX_ITERATIONS = 200 };
    double state[32]; /* on the stack, so that nothing can fail */
    gsl_root_fsolver solver = {.type = gsl_root_fsolver_brent, .state = state};
    if (solver.type->size > sizeof state ||
        !(function(low, parameters) * function(high, parameters) <= 0.0)) {
        return NAN;
    }
    guarded_function guarded = {{function, parameters}, true};
    gsl_function wrapper = {guarded_value, &guarded};
    gsl_root_fsolver_set(&solver, &wrapper, low, high);
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        gsl_root_fsolver_iterate(&solver);
        if (gsl_root_test_interval(solver.x_lower, solver.x_upper, DBL_MIN, 2.0 * DBL_EPSILON) ==
            GSL_SUCCESS) {
            break;
        }
    }
    return guarded.is_finite ? solver.root : NAN;
}

int64_t bf_largest_prime_factor(int64_t n) {
    for (int64_t factor = 2; factor * factor <= n; factor++) {
        while (n % factor == 0 && n > factor) {
            n /= factor;
        }
    }
    return n;
}

bool bf_is_fast_side(int64_t side) {
    return side % 2 == 0 && bf_largest_prime_factor(side) <= 5;
}

int64_t bf_fast_side(int64_t n) {
    int64_t side = n < 4 ? 4 : n;
    while (!bf_is_fast_side(side)) {
        side++;
    }
    return side;
}
