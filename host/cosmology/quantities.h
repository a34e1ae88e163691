#ifndef BF_COSMOLOGY_QUANTITIES_H
#define BF_COSMOLOGY_QUANTITIES_H

#include "config/effects.h"

/* Values that are plausible as another quantity, such as Omega_b h^2 for Omega_b. The config is
 * resolved; `as_given` is the same with its lists still in the user's order. */
void bf_warn_of_mistaken_quantities(const bf_config *config, const bf_config *as_given,
                                    const bf_effects *effects, bf_reporter *reporter);

#endif
