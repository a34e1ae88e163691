/* A square map of numbers as a PNG picture. */
#ifndef BF_OUTPUT_PICTURE_H
#define BF_OUTPUT_PICTURE_H

#include "output/record.h"

/* `density` is side x side, row by row from the top, in units of its mean; NAN is left blank. The
 * colours follow its logarithm, over a range set by its own spread. It is overwritten. */
bf_status bf_write_picture(const bf_state *state, const char *name, const char *title,
                           double *density, int64_t side);

#endif
