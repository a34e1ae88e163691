/* The statistics that follow from Fourier modes, planned and tabulated in one way whether the
 * particles are a run's or a file's. */
#ifndef BF_ANALYSIS_STATISTIC_H
#define BF_ANALYSIS_STATISTIC_H

#include "analysis/bispectrum.h"
#include "analysis/power.h"

typedef enum { BF_POWER, BF_MULTIPOLES, BF_BISPECTRUM, BF_NO_STATISTIC } bf_statistic_kind;

typedef struct {
    bf_statistic_kind kind;
    bool redshift_space;
    bf_estimator estimator;
    bf_triangle_plan triangles; /* all zeros but for the bispectrum */
} bf_statistic;

/* "power", "multipoles" or "bispectrum". */
const char *bf_statistic_name(bf_statistic_kind kind);
bf_statistic_kind bf_statistic_named(const char *name);
bool bf_statistic_is_in_redshift_space(const bf_config *config, bf_statistic_kind kind);
bf_status bf_statistic_plan(const bf_config *config, bf_statistic_kind kind, double box,
                            int64_t mesh, bf_statistic *statistic);
/* Device bytes for the deposits, up to `spare`, and later for the table, from `behind_modes` on. */
size_t bf_statistic_bytes(const bf_statistic *statistic, const bf_device *device,
                          bf_arena behind_modes, bf_arena spare);
/* The request's title says of what particles, such as "at z = 1"; its `multipoles` is not read. */
bf_status bf_statistic_table(const bf_statistic *statistic, bf_device *device,
                             bf_power_request request, bf_arena behind_modes, bf_table **table);

#endif
