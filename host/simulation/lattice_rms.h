/* How non-linear the particle lattice is: the r.m.s. of the linear density in the modes below its
 * Nyquist wavenumber and ic.k_cutoff. It is a spectrum's expected value, the same for every seed;
 * for a given field or given particles it is measured. */
#ifndef BF_SIMULATION_LATTICE_RMS_H
#define BF_SIMULATION_LATTICE_RMS_H

#include "ic/survey.h"
#include "simulation/state.h"

/* Shells first cross when it is about a third. At twice that, so many have that perturbation
 * theory is wrong by per cents near the Nyquist wavenumber. */
#define BF_LATE_RMS 0.7

/* The linear variance of delta today, in the box's modes nearest to |m| = bin. */
double bf_bin_variance(const bf_config *config, const bf_spectrum *linear, int64_t bin);
/* The last such bin below the Nyquist wavenumber and ic.k_cutoff. */
int64_t bf_last_linear_bin(const bf_config *config);

/* Over those bins: today, and at the time of the survey. */
double bf_lattice_rms_of_spectrum(const bf_config *config, const bf_spectrum *linear);
double bf_lattice_rms_of_survey(const bf_config *config, const bf_survey *survey);
/* The state's, at the growth factor D. */
double bf_lattice_rms_at(const bf_state *state, double D);

#endif
