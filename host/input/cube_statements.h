/* What an HDF5 file says of its cube, under whatever spelling. */
#ifndef BF_INPUT_CUBE_STATEMENTS_H
#define BF_INPUT_CUBE_STATEMENTS_H

#include "input/cube.h"

#include <hdf5.h>

/* Those of the dataset, then of the root, then of the root's groups that are named like a header,
 * parameters or a cosmology, or that are our own record. */
void bf_visit_statements(hid_t file, const char *dataset, bf_hear_statement *hear, void *user);

#endif
