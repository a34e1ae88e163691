/* The step table: every integrator is a list of drifts and kicks, with weights found on the host.
 *
 *     drift:  psi <- psi + c v + psi1_weight psi1 + psi2_weight psi2
 *     kick:   v <- alpha v + beta A + psi1_weight psi1 + psi2_weight psi2
 *
 * psi is the displacement, v = dx/dD, and A = -grad phi with laplace phi = delta. */
#ifndef BF_INTEGRATORS_SCHEDULE_H
#define BF_INTEGRATORS_SCHEDULE_H

#include "config/effects.h"
#include "cosmology/growth.h"

#define BF_MAX_OPERATIONS 3
#define BF_NO_OUTPUT (-1)

typedef enum {
    BF_DRIFT,
    BF_KICK,
    BF_PERTURB /* sets psi and v to the LPT series at the step's end */
} bf_operation_kind;

typedef struct {
    bf_operation_kind kind;
    double c, alpha, beta;
    double psi1_weight, psi2_weight;
    double D;          /* of a kick: when the particles have the positions that give its A */
    bool reuses_force; /* nothing has moved since the kick before, so its A serves again */
} bf_operation;

static inline bool bf_computes_force(const bf_operation *operation) {
    return operation->kind == BF_KICK && !operation->reuses_force;
}

/* At both ends of a step, psi and v are those of that epoch. */
typedef struct {
    bf_epoch begin, end;
    bool suppressed; /* a force computed in this step is the discreteness-suppressed one */
    int output;      /* the number of the output at its end, or BF_NO_OUTPUT */
    int operation_count;
    bf_operation operations[BF_MAX_OPERATIONS];
} bf_step;

/* How time.steps are placed among the outputs. Checkpoints store these numbers. */
typedef enum {
    /* However long that makes them: for runs begun in checkpoint format 1. */
    BF_STEPS_AS_COUNTED = 1,
    /* With more, where outputs would lengthen some by over a half. */
    BF_STEPS_STAY_SHORT = 2
} bf_step_rule;

/* Pure LPT starts at its first output, and has one BF_PERTURB step for each later one. */
typedef struct {
    bf_epoch start;
    int start_output; /* the number of an output at the start, or BF_NO_OUTPUT */
    int step_count;
    bf_step *steps;
    bool uses_lpt_fields; /* some weight of psi1 or psi2 is not zero */
    bool reuses_forces;
    const struct bf_scheme *scheme;
    bf_step_rule rule;
    bool follows_boundaries; /* time.boundaries, and not time.steps */
} bf_schedule;

/* From a resolved config, starting at ic.redshift. With `auto` the steps are placed from the Big
 * Bang, and the run starts where the first would end. Refuses impossible choices with the
 * remedy. */
bf_status bf_schedule_create(const bf_config *config, const bf_growth *growth,
                             bf_reporter *reporter, bf_schedule *schedule);
/* Places the steps again, unless they follow this rule already. A failure changes nothing. */
bf_status bf_schedule_follow(const bf_config *config, const bf_growth *growth, bf_step_rule rule,
                             bf_schedule *schedule);
void bf_schedule_destroy(bf_schedule *schedule);
/* Enters the keys that did not shape it. */
void bf_schedule_effects(const bf_schedule *schedule, bf_effects *effects);
bf_status bf_schedule_table(const bf_schedule *schedule, bf_table **table);

#endif
