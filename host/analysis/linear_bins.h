/* What linear theory predicts for the bins of a run's power spectrum. */
#ifndef BF_ANALYSIS_LINEAR_BINS_H
#define BF_ANALYSIS_LINEAR_BINS_H

#include "analysis/power.h"
#include "simulation/state.h"

bf_demand bf_linear_bins_demand(const bf_state *state);
/* Fills state->linear_bins, unless it is full. For a given field, call this as soon as the
 * particles exist: its array or file may change afterwards. */
bf_status bf_linear_bins_fill(bf_state *state);
/* From that, the power.mesh / 2 + 1 bins at the state's epoch. The caller releases them. */
bf_status bf_linear_bins_now(bf_state *state, bf_linear_bin **bins);
/* Says in a table's comment what its column P_linear is. */
void bf_linear_bins_describe(const bf_state *state, bf_table *table);

#endif
