/* The fraction of particles with det(1 + grad psi) < 0, by spectral derivatives on the lattice. */
#ifndef BF_ANALYSIS_SHELL_CROSSING_H
#define BF_ANALYSIS_SHELL_CROSSING_H

#include "simulation/state.h"

bf_demand bf_shell_crossing_demand(const bf_state *state);
bf_status bf_shell_crossed_fraction(bf_state *state, double *fraction);

#endif
