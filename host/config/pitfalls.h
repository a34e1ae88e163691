#ifndef BF_CONFIG_PITFALLS_H
#define BF_CONFIG_PITFALLS_H

#include "config/effects.h"

/* For a resolved config, and only among the keys that have an effect. */
void bf_warn_of_pitfalls(const bf_config *config, const bf_effects *effects, bf_reporter *reporter);

#endif
