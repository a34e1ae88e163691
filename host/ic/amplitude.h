/* The amplitude of a given realisation, from the modes that a run takes from it. */
#ifndef BF_IC_AMPLITUDE_H
#define BF_IC_AMPLITUDE_H

#include "cosmology/spectrum.h"
#include "ic/survey.h"

typedef struct {
    double sigma8;   /* of the spectrum that has this much power in these modes, on average */
    double modes;    /* as many of equal weight would scatter alike */
    double rms;      /* that those modes give in the top hat, for sigma8 = 1 */
    double flatness; /* ln of the likelihood of a flat spectrum over that of this shape */
} bf_amplitude;

/* Of the field that this noise and this spectrum make, up to |m|^2 = largest_square. */
double bf_sigma8_with_noise(const bf_survey *noise, const bf_spectrum *spectrum, double box,
                            int64_t largest_square);
/* A density's, against the built-in fit for the config's cosmology; sigma8 is NAN if that fails. */
bf_status bf_measure_against_fit(const bf_survey *survey, const bf_config *config,
                                 int64_t largest_square, bf_amplitude *amplitude);
/* The same from the rms length of a linear displacement over the survey's modes, whose power is not
 * used. The amplitude's rms is then that of the displacement, in Mpc/h. */
bf_status bf_measure_rms_displacement(const bf_survey *survey, const bf_config *config, double rms,
                                      bf_amplitude *amplitude);
/* Whether sigma8, times `gain`, may be in the usual range, given its sample variance. */
bool bf_is_usual_amplitude(const bf_amplitude *amplitude, double gain);

#endif
