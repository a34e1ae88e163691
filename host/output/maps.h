/* The density on a mesh as outputs: the whole field, and a picture of a slice. */
#ifndef BF_OUTPUT_MAPS_H
#define BF_OUTPUT_MAPS_H

#include "simulation/observer.h"

bf_status bf_density_observer(bf_state *state, bf_observer *observer);
bf_status bf_slice_observer(bf_state *state, bf_observer *observer);

/* One x plane of a grid on the device, as n x n values, in room for grid.plane of them. */
bf_status bf_fetch_plane(bf_device *device, bf_grid grid, int64_t x, double *values);

#endif
