/* The bispectrum of finished modes, as a table with one row per triple of shells. */
#ifndef BF_ANALYSIS_BISPECTRUM_H
#define BF_ANALYSIS_BISPECTRUM_H

#include "analysis/estimator.h"

/* Shell s = 1 ... shells holds (s - 1/2) width <= |k| / fundamental < (s + 1/2) width. */
typedef struct {
    bool all_triangles;
    double width;
    int shells;
    int64_t side; /* of the grids on which triangles are summed */
} bf_triangle_plan;

/* By the config's [bispectrum] keys. BF_BAD_INPUT if the mesh cannot meet them. */
bf_status bf_triangle_plan_make(const bf_config *config, const bf_estimator *estimator,
                                bf_triangle_plan *plan);
size_t bf_bispectrum_device_bytes(const bf_triangle_plan *plan, const bf_device *device);
size_t bf_bispectrum_host_bytes(const bf_triangle_plan *plan);

/* Works in bf_bispectrum_device_bytes from `room` on. */
bf_status bf_bispectrum_table(const bf_estimator *estimator, const bf_triangle_plan *plan,
                              bf_device *device, const bf_modes *modes, bf_arena room,
                              const char *title, bf_table **table);

#endif
