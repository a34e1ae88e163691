/* Whether a cube is white noise of unit variance. True noise fails with a chance below 1e-6. */
#ifndef BF_IC_WHITENESS_H
#define BF_IC_WHITENESS_H

#include "config/config.h"
#include "ic/survey.h"

bool bf_is_white(const bf_survey *survey);
/* Refuses noise whose variance is far from 1, and warns of what else would change the spectrum. */
bf_status bf_question_noise(const bf_config *config, const bf_survey *survey, const char *name,
                            bf_reporter *reporter);

#endif
