/* A cube of numbers, read plane by plane: from an HDF5 file, a binary file or the caller's array.
 * Messages name the key and the file. */
#ifndef BF_INPUT_CUBE_H
#define BF_INPUT_CUBE_H

#include "base/status.h"

#include <stdbool.h>

typedef enum {
    BF_CUBE_FIELD, /* ic.field: the linear density */
    BF_CUBE_NOISE  /* ic.noise: white noise of unit variance */
} bf_cube_kind;

typedef struct bf_cube bf_cube;

/* An attribute, or a dataset of one number. */
typedef struct {
    const char *kind; /* "attribute" or "dataset" */
    const char *name;
    const char *word; /* the name's letters and digits, in lower case */
    double value;     /* NAN unless it is one number, or the same for each axis */
} bf_statement;

typedef void bf_hear_statement(const bf_statement *statement, void *user);

/* Quick. BF_BAD_INPUT unless the file holds such a cube of this side, for a box of this size. */
bf_status bf_cube_open(const char *path, bf_cube_kind kind, int64_t side, double box,
                       bf_cube **cube);
/* The same for an array of own_side^3 values, which must outlast the cube. */
bf_status bf_cube_borrow(const double *values, int64_t own_side, bf_cube_kind kind, int64_t side,
                         bf_cube **cube);
void bf_cube_close(bf_cube *cube);

/* The key, and the file or "the given array". */
const char *bf_cube_name(const bf_cube *cube);
/* The format, in words. */
const char *bf_cube_format(const bf_cube *cube);
/* Whether it is stored as [z][y][x], and not as [x][y][z]. */
bool bf_cube_is_transposed(const bf_cube *cube);
/* Whether the dataset, the root or /Header has this attribute. The value is NAN unless it is one
 * number. */
bool bf_cube_attribute(const bf_cube *cube, const char *name, double *value);
/* All that an HDF5 file says of the cube, the nearest to it first. */
void bf_cube_visit_statements(const bf_cube *cube, bf_hear_statement *hear, void *user);
/* side^2 values, as they are stored. BF_BAD_INPUT for one that is not finite. */
bf_status bf_cube_read_plane(bf_cube *cube, int64_t plane, double *values);

#endif
