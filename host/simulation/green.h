/* Green's function of the Poisson solve, tabulated on the host and kept on the device. With k in
 * radians per cell,
 *
 *     G(k) = -radial(|m|^2) / (k^2 prod_i sinc^deconvolve(k_i / 2)). */
#ifndef BF_SIMULATION_GREEN_H
#define BF_SIMULATION_GREEN_H

#include "base/device.h"

typedef struct {
    bf_buffer storage;
    bf_poisson poisson; /* its tables; the scale and `spectral` are the caller's to set */
} bf_green;

size_t bf_green_bytes(int64_t mesh, bool has_radial);
/* `radial` has bf_radial_table_size(mesh) values on the host, or is NULL for 1. Release the result
 * even if this fails. */
bf_status bf_green_create(bf_device *device, int64_t mesh, int deconvolve, const double *radial,
                          bf_green *green);
/* Replaces the radial table of one that was made with it. */
void bf_green_update(bf_device *device, int64_t mesh, const double *radial, const bf_green *green);
void bf_green_release(bf_device *device, bf_green *green);

#endif
