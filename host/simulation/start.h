/* What the files of host/simulation share about a state's memory and its initial conditions. */
#ifndef BF_SIMULATION_START_H
#define BF_SIMULATION_START_H

#include "simulation/state.h"

/* The bytes behind the state's vectors. */
size_t bf_state_storage_bytes(const bf_state *state);
/* Whether a step will evaluate the series of perturbation theory. */
bool bf_state_keeps_series(const bf_state *state);
/* Sets psi and v to that series at an epoch, by way of room for one lattice grid. */
bf_status bf_state_perturb(bf_state *state, const bf_epoch *epoch, double *room);

/* Quick: checks a given field or noise, finds the field's redshift, and reviews a small cube. */
bf_status bf_state_inspect_cube(bf_state *state);
/* Reviews the cube unless that is done, in one lattice grid of its own on the open device. */
bf_status bf_state_review_cube(bf_state *state);
/* On resuming: gives a field the redshift that it had when the run began. */
bf_status bf_state_recall_field(bf_state *state);
/* Reviews imported particles, in one lattice grid of the work buffer. */
bf_status bf_state_review_particles(bf_state *state);

#endif
