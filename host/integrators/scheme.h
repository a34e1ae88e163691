/* An integrator is a function that fills in one step's drifts and kicks. */
#ifndef BF_INTEGRATORS_SCHEME_H
#define BF_INTEGRATORS_SCHEME_H

#include "integrators/schedule.h"

typedef struct {
    const bf_background *background;
    double cola_n_lpt;
    bf_epoch middle; /* of this step, in the variable that spaces the steps */
} bf_step_context;

typedef struct bf_scheme {
    const char *name;
    int spacing; /* its own */
    bool needs_lpt_start;
    bool uses_middle; /* so the spacing shapes its weights, wherever the steps end */
    /* The step comes with its two ends, and no operations. */
    bf_status (*fill)(const bf_step_context *context, bf_step *step);
} bf_scheme;

extern const bf_scheme bf_bullfrog, bf_bullfrog_kdk, bf_powerfrog, bf_fastpm, bf_cola, bf_leapfrog,
    bf_pure_lpt;

void bf_add_operation(bf_step *step, bf_operation operation);
void bf_add_drift(bf_step *step, double c);
/* A kick with the force at growth D. beta = (1 - alpha) / D leaves a Zel'dovich flow as it is. */
void bf_add_kick(bf_step *step, double alpha, double D);
/* Half of Delta D, that kick at the mean of the ends' D, and the other half. */
void bf_drift_kick_drift(bf_step *step, double alpha);

/* The integral of a^power / (a^3 H) da, for 0 < from. */
double bf_time_integral(const bf_background *background, double power, double from, double to);

#endif
