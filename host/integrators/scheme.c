#include "integrators/scheme.h"

#include <gsl/gsl_integration.h>
#include <math.h>

void bf_add_operation(bf_step *step, bf_operation operation) {
    step->operations[step->operation_count++] = operation;
}

void bf_add_drift(bf_step *step, double c) {
    bf_add_operation(step, (bf_operation){.kind = BF_DRIFT, .c = c});
}

void bf_add_kick(bf_step *step, double alpha, double D) {
    bf_add_operation(step,
                     (bf_operation){.kind = BF_KICK, .alpha = alpha, .beta = (1.0 - alpha) / D});
}

void bf_drift_kick_drift(bf_step *step, double alpha) {
    const double half = 0.5 * (step->end.D - step->begin.D);
    bf_add_drift(step, half);
    bf_add_kick(step, alpha, step->begin.D + half);
    bf_add_drift(step, half);
}

typedef struct {
    const bf_background *background;
    double power;
} integral;

static double integrand(double log_a, void *parameters) {
    const integral *of = parameters;
    return exp((of->power - 2.0) * log_a) / bf_hubble(of->background, exp(log_a));
}

/* One 61-point rule to each e-fold or less is exact to rounding. */
double bf_time_integral(const bf_background *background, double power, double from, double to) {
    integral of = {background, power};
    const gsl_function function = {integrand, &of};
    const int pieces = 1 + (int)log(to / from);
    const double width = log(to / from) / pieces;
    double sum = 0.0;
    for (int piece = 0; piece < pieces; piece++) {
        const double start = log(from) + piece * width;
        double value, error, absolute, deviation;
        gsl_integration_qk61(&function, start, start + width, &value, &error, &absolute,
                             &deviation);
        sum += value;
    }
    return sum;
}
