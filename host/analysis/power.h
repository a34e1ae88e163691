/* Two-point statistics of finished modes, as tables with one row per bin. */
#ifndef BF_ANALYSIS_POWER_H
#define BF_ANALYSIS_POWER_H

#include "analysis/estimator.h"

typedef struct {
    bool multipoles;
    const bf_modes *modes;
    const bf_modes *second; /* not NULL: adds its spectrum and the cross spectrum */
    const double *linear;   /* not NULL, and no second: adds growth^2 linear[bin] */
    double growth;
    const char *title;
} bf_power_request;

bf_status bf_power_table(const bf_estimator *estimator, bf_device *device,
                         const bf_power_request *request, bf_table **table);

#endif
