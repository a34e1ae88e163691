/* A cube of numbers in an HDF5 file, indexed [x][y][z] and read plane by plane. */
#ifndef BF_INPUT_CUBE_H
#define BF_INPUT_CUBE_H

#include "base/status.h"

typedef enum {
    BF_CUBE_FIELD, /* ic.field: the z = 0 linear density */
    BF_CUBE_NOISE  /* ic.noise: white noise of unit variance */
} bf_cube_kind;

typedef struct bf_cube bf_cube;

/* Quick. BF_BAD_INPUT unless the file holds such a cube of this side, for a box of this size. */
bf_status bf_cube_open(const char *path, bf_cube_kind kind, int64_t side, double box,
                       bf_cube **cube);
/* side^2 values. BF_BAD_INPUT for one that is not finite. */
bf_status bf_cube_read_plane(bf_cube *cube, int64_t x, double *values);
void bf_cube_close(bf_cube *cube);

#endif
