/* One shell of a light cone as a HEALPix map in a FITS file, in RING order. */
#ifndef BF_OUTPUT_HEALPIX_FILE_H
#define BF_OUTPUT_HEALPIX_FILE_H

#include "output/record.h"

typedef struct {
    int64_t nside;
    double *values; /* the density contrast */
    double radius[2], redshift[2];
    double mean_count; /* particles per pixel at the cosmic mean */
} bf_healpix_map;

bf_status bf_write_healpix_map(const bf_state *state, const char *name, const bf_healpix_map *map);

#endif
