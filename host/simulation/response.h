/* The linear response of massive neutrinos, as a factor on Green's function for each force of a
 * step table. */
#ifndef BF_SIMULATION_RESPONSE_H
#define BF_SIMULATION_RESPONSE_H

#include "cosmology/neutrino_growth.h"
#include "integrators/schedule.h"

/* All zeros for a run without massive neutrinos. */
typedef struct {
    bf_profile *factors;
    /* What a start at the Big Bang takes for D(k, a) / D(a), in psi and in v. */
    bf_profile big_bang;
} bf_response;

/* On the host. */
size_t bf_response_bytes(const bf_schedule *schedule, const bf_growth *growth);
/* BF_BAD_INPUT if the steps are too long for so many neutrinos. Destroy it even if this fails. */
bf_status bf_response_create(const bf_schedule *schedule, const bf_growth *growth,
                             bf_response *response);
void bf_response_destroy(bf_response *response);
/* For an operation that computes a force; NULL for 1. */
const bf_profile *bf_response_of(const bf_response *response, int step, int operation);

#endif
