/* Whether a field's file is for the run's box and cosmology. */
#ifndef BF_IC_FIELD_UNIVERSE_H
#define BF_IC_FIELD_UNIVERSE_H

#include "base/report.h"
#include "config/config.h"
#include "input/cube.h"

/* Warns of a stated box size or cosmology that contradicts the config, for a field from
 * `redshift`. */
void bf_question_universe(const bf_config *config, const bf_cube *cube, double redshift,
                          bf_reporter *reporter);

#endif
