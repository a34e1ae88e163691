/* Neutrinos multiply the force on a mode by S(k, a). Long steps that merely sample S get the growth
 * wrong, since their weights are those of smooth neutrinos. So each force takes the mean of S that
 * keeps a linear wave on the growing mode D(k, a).
 *
 * A wave's psi and v are followed through the step table with A = S psi. They are linear in the S
 * of the latest force, so one condition fixes it when its step has ended:
 *
 *     between drifts    (3/2) psi / D + v is exact, so what is left decays as D^(-3/2);
 *     at a step's start psi is exact at its end, and the force there sees to v;
 *     from the Big Bang psi and v are both exact, since the first amplitude is free as well.
 *
 * "Exact" is relative to a wave with S = 1 on the same steps. So S -> 1 on small scales, also for
 * a scheme that has an error of its own in linear growth. */
#include "simulation/response.h"

#include "base/memory.h"

#include <math.h>

enum { NODES = BF_PROFILE_NODES, FORCES_PER_STEP = 2 };

typedef struct {
    double psi, v, A;
    double psi1; /* the stored field, for schemes that read it */
} wave;

typedef struct {
    wave smooth;        /* with S = 1 throughout */
    wave waves[NODES];  /* with S = 1 in the latest force, while that is open */
    wave slopes[NODES]; /* their derivatives by that S */
    bf_profile *open;   /* where it goes, or NULL */
} trial;

static size_t slot(int step, int operation) {
    return (size_t)step * FORCES_PER_STEP + (operation > 0);
}

static void operate(const bf_operation *operation, wave *on) {
    const double stored = operation->psi1_weight * on->psi1;
    if (operation->kind == BF_DRIFT) {
        on->psi += operation->c * on->v + stored;
    } else {
        on->v = operation->alpha * on->v + operation->beta * on->A + stored;
    }
}

static void open_force(trial *run, bf_profile *factor) {
    run->open = factor;
    run->smooth.A = run->smooth.psi;
    for (int node = 0; node < NODES; node++) {
        run->waves[node].A = run->waves[node].psi;
        run->slopes[node] = (wave){.A = run->waves[node].psi};
    }
}

/* Chooses a node's S so that of_psi psi + of_v v is exact. */
static void settle(trial *run, const bf_growing_mode *exact, int node, double of_psi, double of_v) {
    wave *own = &run->waves[node];
    const wave *slope = &run->slopes[node];
    const double missing = of_psi * (run->smooth.psi * exact->displacement.at[node] - own->psi) +
                           of_v * (run->smooth.v * exact->velocity.at[node] - own->v);
    const double excess = missing / (of_psi * slope->psi + of_v * slope->v);
    own->psi += excess * slope->psi;
    own->v += excess * slope->v;
    own->A += excess * slope->A;
    run->open->at[node] = 1.0 + excess;
}

static void close_force(trial *run, const bf_growing_mode *exact, double of_psi, double of_v) {
    for (int node = 0; node < NODES; node++) {
        settle(run, exact, node, of_psi, of_v);
    }
    run->open = NULL;
}

/* S gives v / psi its exact value, and the first amplitude then scales both. */
static void close_first_force(trial *run, const bf_growing_mode *exact, bf_profile *amplitude) {
    for (int node = 0; node < NODES; node++) {
        const double psi = run->smooth.psi * exact->displacement.at[node];
        const double v = run->smooth.v * exact->velocity.at[node];
        settle(run, exact, node, v, -psi);
        amplitude->at[node] = psi / run->waves[node].psi;
        run->waves[node] = (wave){.psi = psi, .v = v};
    }
    run->open = NULL;
}

/* `exact` is at the step's end. */
static void follow_step(const bf_schedule *schedule, int number, const bf_growing_mode *exact,
                        trial *run, bf_response *response) {
    const bf_step *step = &schedule->steps[number];
    for (int i = 0; i < step->operation_count; i++) {
        const bf_operation *operation = &step->operations[i];
        if (bf_computes_force(operation)) {
            if (run->open != NULL) {
                close_force(run, exact, 1.0, 0.0);
            }
            open_force(run, &response->factors[slot(number, i)]);
        }
        operate(operation, &run->smooth);
        for (int node = 0; node < NODES; node++) {
            operate(operation, &run->waves[node]);
            operate(operation, &run->slopes[node]);
        }
    }
    const bool serves_again =
        number + 1 < schedule->step_count && step[1].operations[0].reuses_force;
    if (run->open == NULL || serves_again) {
        return;
    }
    if (step->begin.a == 0.0) {
        close_first_force(run, exact, &response->big_bang);
    } else {
        close_force(run, exact, 1.5 / step->end.D, 1.0);
    }
}

static bool is_usable(const bf_profile *profile) {
    bool is_finite = true;
    for (int node = 0; node < NODES; node++) {
        is_finite &= isfinite(profile->at[node]);
    }
    return is_finite;
}

static bf_status follow_steps(const bf_schedule *schedule, const bf_growth *growth,
                              bf_response *response) {
    bf_growing_mode exact;
    bf_status status = bf_mode_at(growth, schedule->start.a, &exact);
    trial run = {.smooth = {.psi = schedule->start.D, .v = 1.0, .psi1 = 1.0}};
    for (int node = 0; node < NODES; node++) {
        const double R = exact.displacement.at[node];
        run.waves[node] =
            (wave){.psi = schedule->start.D * R, .v = exact.velocity.at[node], .psi1 = R};
    }
    for (int number = 0; number < schedule->step_count && status == BF_OK; number++) {
        status = bf_mode_advance(growth, schedule->steps[number].end.a, &exact);
        follow_step(schedule, number, &exact, &run, response);
    }
    return status;
}

size_t bf_response_bytes(const bf_schedule *schedule, const bf_growth *growth) {
    return bf_has_massive_neutrinos(growth) ? slot(schedule->step_count, 0) * sizeof(bf_profile)
                                            : 0;
}

bf_status bf_response_create(const bf_schedule *schedule, const bf_growth *growth,
                             bf_response *response) {
    *response = (bf_response){0};
    const size_t count = bf_response_bytes(schedule, growth) / sizeof(bf_profile);
    if (count == 0 || schedule->steps[0].operations[0].kind == BF_PERTURB) {
        return BF_OK;
    }
    response->factors = bf_allocate(count, sizeof(bf_profile), "the neutrinos' response");
    if (response->factors == NULL) {
        return BF_FAILED;
    }
    bf_status status = follow_steps(schedule, growth, response);
    for (size_t i = 0; i < count && status == BF_OK; i++) {
        if (!is_usable(&response->factors[i])) {
            status = BF_FAIL(BF_BAD_INPUT,
                             "step %zu cannot follow the growth with cosmology.m_nu; raise "
                             "time.steps, and give the sum of the masses in eV",
                             i / FORCES_PER_STEP + 1);
        }
    }
    return status;
}

void bf_response_destroy(bf_response *response) {
    bf_release(response->factors);
    *response = (bf_response){0};
}

const bf_profile *bf_response_of(const bf_response *response, int step, int operation) {
    return response->factors == NULL ? NULL : &response->factors[slot(step, operation)];
}
