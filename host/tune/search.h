/* Finds the fewest steps that keep the pilot's power spectrum within a tolerance. */
#ifndef BF_TUNE_SEARCH_H
#define BF_TUNE_SEARCH_H

#include "tune/pilot.h"

typedef struct {
    int steps, reference_steps;
    double error;   /* in the pilot */
    double seconds; /* estimated, for the full box */
} bf_advice;

bf_status bf_search_steps(const bf_pilot *pilot, double tolerance, bf_advice *advice);

#endif
