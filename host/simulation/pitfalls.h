/* Plans that would run, but give a wrong universe: found from the step table and linear theory. */
#ifndef BF_SIMULATION_PITFALLS_H
#define BF_SIMULATION_PITFALLS_H

#include "simulation/state.h"

/* Warns of an LPT start that is too late. */
void bf_check_start_time(bf_state *state);

/* Where neither of M and N is a multiple of the other, particles sit differently in their cells,
 * and the lattice feels a periodic force that a fluid would not. It seeds a spike in P(k). These
 * estimate the spike: a plan warns of it, and a run does not start if it is large. */
bf_status bf_warn_of_beats(bf_state *state);
bf_status bf_refuse_beats(const bf_state *state);

/* Whether the same steps are suppressed as by default. */
bool bf_has_usual_suppression(const bf_state *state);
/* Whether ic.k_cutoff lies below the particles' Nyquist wavenumber. */
bool bf_cuts_off_the_lattice(const bf_state *state);
/* Warns of a plan that force.sharpen was not calibrated for. */
void bf_warn_of_sharpening(bf_state *state);
/* The same once the initial conditions exist, unless their r.m.s. was known before; refuses those
 * without a linear density. */
bf_status bf_review_sharpening(bf_state *state, bool was_known);

/* Warns if the particles, as started, are too near their sites for a force in single precision, or
 * too many for each of its cells. */
bf_status bf_warn_of_rounding(bf_state *state);

#endif
