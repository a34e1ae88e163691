/* How far a run's spectra can be trusted, by the errors that runs like it had against four times
 * finer ones. docs/error-budget.md has the table, and bench/accuracy/budget.py the method. */
#ifndef BF_ANALYSIS_TRUST_H
#define BF_ANALYSIS_TRUST_H

#include "simulation/state.h"

/* The last two count in units of the monopole. */
typedef enum { BF_REAL_SPACE, BF_MONOPOLE, BF_QUADRUPOLE, BF_HEXADECAPOLE, BF_SPECTRA } bf_measured;

/* A run, as far as the table tells them apart. */
typedef struct {
    bool is_sharpened, has_coarse_mesh; /* of N nodes per side, in place of 2N */
    double spacing, redshift;
} bf_resolution;

bf_resolution bf_resolution_of(const bf_state *state, double redshift);
/* What sets this run apart from all that were measured, other than its spacing and redshift; NULL
 * if nothing does. */
const char *bf_unmeasured_feature(const bf_state *state);
/* The same for those two. */
const char *bf_unmeasured_resolution(bf_resolution resolution);

/* The largest relative error up to k, in h/Mpc. NAN for a resolution that was not measured, or
 * beyond the particles' Nyquist wavenumber. */
double bf_error_up_to(bf_resolution resolution, bf_measured spectrum, double k);

/* Both say up to which k the spectra at the state's time are within 1% and 5%, or why that is not
 * known: in the log, and in the comment of P(k) or of the multipoles. */
void bf_note_trust(bf_state *state);
void bf_describe_trust(const bf_state *state, bool multipoles, bf_table *table);

#endif
