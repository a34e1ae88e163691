/* The particles as users know them: positions in the box, peculiar velocities and IDs, fetched from
 * the back end a chunk at a time. */
#ifndef BF_ANALYSIS_PARTICLES_H
#define BF_ANALYSIS_PARTICLES_H

#include "simulation/state.h"

#define BF_PARTICLE_CHUNK ((int64_t)1 << 16)

/* Particles first .. first + count - 1, at most a chunk, as [count][3]. `staging` holds a chunk's
 * three components. Positions are in [0, L) Mpc/h, and velocities in km/s. */
bf_status bf_fetch_positions(bf_state *state, int64_t first, int64_t count, double *staging,
                             double *positions);
bf_status bf_fetch_velocities(bf_state *state, int64_t first, int64_t count, double *staging,
                              double *velocities);

static inline uint64_t bf_particle_id(const bf_state *state, int64_t number) {
    return state->ids == NULL ? (uint64_t)number : state->ids[number];
}

static inline int64_t bf_chunk_size(int64_t left) {
    return left < BF_PARTICLE_CHUNK ? left : BF_PARTICLE_CHUNK;
}

/* In 1e10 Msun/h. */
double bf_particle_mass(const bf_state *state);

#endif
