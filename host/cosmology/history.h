/* The background as users see it. */
#ifndef BF_COSMOLOGY_HISTORY_H
#define BF_COSMOLOGY_HISTORY_H

#include "config/effects.h"
#include "cosmology/growth.h"

/* Expansion, distance and growth, at even steps in ln a from z = 9999 to today. */
bf_status bf_history_table(const bf_growth *growth, bf_table **table);
/* Notes the densities that follow from the keys of radiation, or enters that they have none. */
void bf_review_radiation(const bf_background *background, bf_effects *effects,
                         bf_reporter *reporter);

#endif
