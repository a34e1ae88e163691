/* The symplectic drift-kick-drift leapfrog. With the momentum p = F v and Q = a^3 H,
 *
 *     drift: psi += p integral da / Q         kick: p += (3/2) Ocb A integral a da / Q. */
#include "integrators/scheme.h"

static bf_status fill(const bf_step_context *context, bf_step *step) {
    const bf_epoch *begin = &step->begin, *end = &step->end;
    const double impulse = bf_poisson_factor(context->background) *
                           bf_time_integral(context->background, 1.0, begin->a, end->a);
    bf_add_drift(step, begin->F *
                           bf_time_integral(context->background, 0.0, begin->a, context->middle.a));
    bf_add_operation(
        step,
        (bf_operation){.kind = BF_KICK, .alpha = begin->F / end->F, .beta = impulse / end->F});
    bf_add_drift(step,
                 end->F * bf_time_integral(context->background, 0.0, context->middle.a, end->a));
    return BF_OK;
}

const bf_scheme bf_leapfrog = {.name = "leapfrog",
                               .spacing = BF_SPACING_LOG_A,
                               .needs_lpt_start = true,
                               .uses_middle = true,
                               .fill = fill};
