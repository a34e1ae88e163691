/* Primordial non-Gaussianity: the term of second order that ic.f_nl adds to the linear field. */
#ifndef BF_IC_NON_GAUSSIAN_H
#define BF_IC_NON_GAUSSIAN_H

#include "base/device.h"
#include "cosmology/spectrum.h"

/* Adds the grid size that bf_add_non_gaussianity uses, and gives the bytes that it holds on the
 * device while it works. Without ic.f_nl there are none. */
size_t bf_plan_non_gaussianity(const bf_config *config, const bf_device *device, bf_needs *needs);

/* To a packed spectrum on the device that holds scale delta_k, Gaussian and at z = 0. */
bf_status bf_add_non_gaussianity(const bf_config *config, const bf_spectrum *linear, double scale,
                                 bf_device *device, bf_grid spectrum);

#endif
