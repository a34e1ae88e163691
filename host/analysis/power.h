/* Two-point statistics of finished modes, as tables with one row per bin. */
#ifndef BF_ANALYSIS_POWER_H
#define BF_ANALYSIS_POWER_H

#include "analysis/estimator.h"
#include "base/profile.h"

/* Linear theory in one bin. The particles are the cold matter. */
typedef struct {
    double cold, total; /* P */
    double growth_rate;
} bf_linear_bin;

typedef struct {
    bool multipoles;
    const bf_modes *modes;
    const bf_modes *second;      /* not NULL: adds its spectrum and the cross spectrum */
    const bf_linear_bin *linear; /* not NULL, and no second: adds linear theory */
    /* delta_m / delta_cb, or NULL without massive neutrinos. With `linear`, it adds the growth rate
     * to multipoles, and total matter to P(k), for which the modes are overwritten. */
    const bf_profile *total_over_cold;
    const char *title;
} bf_power_request;

bf_status bf_power_table(const bf_estimator *estimator, bf_device *device,
                         const bf_power_request *request, bf_table **table);

#endif
