/* Cubes in NumPy's .npy files, and in the white-noise files of MUSIC and grafic. Nothing is
 * allocated, and messages do not name the file. */
#ifndef BF_INPUT_CUBE_BINARY_H
#define BF_INPUT_CUBE_BINARY_H

#include "base/status.h"

#include <stdbool.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    const char *format; /* in words */
    int64_t shape[3];
    int64_t start;    /* of the first plane, in bytes */
    int value_bytes;  /* 4 or 8 */
    int marker_bytes; /* before and after each plane; 0 if it is not a Fortran record */
    bool is_big_endian, is_transposed, is_negated, is_noise;
} bf_binary_cube;

/* False for a file that cannot be read, or starts as HDF5 does. */
bool bf_may_be_binary_cube(const char *path);
/* Checks the header against the file's size. Close the cube even if this fails. */
bf_status bf_binary_cube_open(const char *path, bf_binary_cube *cube);
/* Of a cube whose three sides are equal. */
bf_status bf_binary_cube_read_plane(const bf_binary_cube *cube, int64_t plane, double *values);
void bf_binary_cube_close(bf_binary_cube *cube);

#endif
