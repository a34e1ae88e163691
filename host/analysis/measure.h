/* Spectra of a run's particles, whose positions and velocities must be synchronised. Like every
 * measurement, it changes no particle, overwrites the work buffer, and takes what it needs through
 * bf_state_provide, which is nothing new if its demand was part of the plan. */
#ifndef BF_ANALYSIS_MEASURE_H
#define BF_ANALYSIS_MEASURE_H

#include "analysis/statistic.h"
#include "simulation/state.h"

/* BF_BAD_INPUT if its keys cannot be met. */
bf_status bf_measure_plan(const bf_state *state, bf_statistic_kind kind, bf_statistic *statistic);
bf_demand bf_measure_demand(const bf_state *state, const bf_statistic *statistic);
bf_status bf_measure(bf_state *state, const bf_statistic *statistic, bf_table **table);

#endif
