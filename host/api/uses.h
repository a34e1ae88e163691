/* The keys that the calls without a simulation read. */
#ifndef BF_API_USES_H
#define BF_API_USES_H

#include "analysis/statistic.h"
#include "config/effects.h"

/* Enters the keys that this statistic of a snapshot has no use for. */
void bf_snapshot_effects(const bf_config *config, bf_statistic_kind kind, bf_effects *effects);

#endif
