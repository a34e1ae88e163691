/* The density contrast of a run's particles on a grid. */
#ifndef BF_ANALYSIS_DENSITY_H
#define BF_ANALYSIS_DENSITY_H

#include "simulation/state.h"

bf_demand bf_density_demand(const bf_state *state, int64_t mesh);
/* At the nodes (x, y, z) box / mesh, mesh >= 4, as the B-spline `assignment` (BF_NGP ... BF_PCS)
 * deposits it: not interlaced or deconvolved, so never below -1. It lies on the device, at the
 * start of the work buffer, with the strides of layout(). */
bf_status bf_density_contrast(bf_state *state, int64_t mesh, int assignment, bf_grid *delta);
/* One x plane of a grid on the device, as n x n values, in room for grid.plane of them. */
bf_status bf_fetch_plane(bf_device *device, bf_grid grid, int64_t x, double *values);

#endif
