/* COLA (Tassev, Zaldarriaga and Eisenstein 2013), in its modified form: kick-drift-kick on the
 * momentum left over from second-order perturbation theory, p = F (v - psi1 - E' psi2), which is
 * taken to grow as u = a^n. With Q = a^3 H and the force at a_c,
 *
 *     kick:  p += Delta u / (Q du/da)(a_c) (3/2) Ocb a_c (A - D psi1 - (E - D^2) psi2)
 *     drift: psi += p integral (u / u_half) da / Q + Delta D psi1 + Delta E psi2.
 *
 * At n = 0, u is ln a in the kick and 1 in the drift. The weights below are these, in terms of v.
 */
#include "integrators/scheme.h"

#include <math.h>

static bf_operation kick(const bf_step_context *context, const bf_epoch *from, const bf_epoch *to,
                         const bf_epoch *at) {
    const double n = context->cola_n_lpt, span = log(to->a / from->a);
    /* Delta u / (du/da) */
    const double interval =
        at->a * pow(from->a / at->a, n) * (n == 0.0 ? span : expm1(n * span) / n);
    const double Q = pow(at->a, 3) * bf_hubble(context->background, at->a);
    const double alpha = from->F / to->F;
    const double beta = interval / Q * bf_poisson_factor(context->background) * at->a / to->F;
    return (bf_operation){
        .kind = BF_KICK,
        .alpha = alpha,
        .beta = beta,
        .psi1_weight = 1.0 - alpha - beta * at->D,
        .psi2_weight = to->dE - alpha * from->dE - beta * (at->E - at->D * at->D),
    };
}

static bf_status fill(const bf_step_context *context, bf_step *step) {
    const bf_epoch *begin = &step->begin, *middle = &context->middle, *end = &step->end;
    const double n = context->cola_n_lpt;
    const double c =
        middle->F * bf_time_integral(context->background, n, begin->a, end->a) / pow(middle->a, n);
    const bf_operation drift = {.kind = BF_DRIFT,
                                .c = c,
                                .psi1_weight = end->D - begin->D - c,
                                .psi2_weight = end->E - begin->E - c * middle->dE};
    bf_add_operation(step, kick(context, begin, middle, begin));
    bf_add_operation(step, drift);
    bf_add_operation(step, kick(context, middle, end, end));
    return BF_OK;
}

const bf_scheme bf_cola = {.name = "cola",
                           .spacing = BF_SPACING_A,
                           .needs_lpt_start = true,
                           .uses_middle = true,
                           .fill = fill};
