/* Reading HDF5 files that other programs wrote, where any part may be missing or of another type.
 */
#ifndef BF_INPUT_HDF5_READ_H
#define BF_INPUT_HDF5_READ_H

#include "base/status.h"

#include <hdf5.h>
#include <stdbool.h>

/* An open file holds bf_enter_hdf5. The message does not name the file. */
bf_status bf_hdf5_open(const char *path, hid_t *file);
/* Accepts a negative handle, and leaves one. */
void bf_hdf5_close(hid_t *file);
bool bf_hdf5_has(hid_t file, const char *object);

/* How many numbers an object's attribute holds: 0 if it is missing, not numeric, or above `most`.
 */
int bf_hdf5_read_numbers(hid_t file, const char *object, const char *name, int most,
                         double *values);
/* An attribute of one number, or NAN. */
double bf_hdf5_read_number(hid_t file, const char *object, const char *name);

/* BF_OK if there is no such object, or if it can be read. Refuses, with the cause, one that is too
 * new for this HDF5, needs a filter that cannot be found, or lies partly in another file that is
 * missing, which HDF5 would read as zeros. Call it before taking a dataset for absent. */
bf_status bf_hdf5_require_readable(hid_t file, const char *object);

/* The rank of a numeric dataset of rank 3 or less, with its shape; else -1. */
int bf_hdf5_read_shape(hid_t file, const char *dataset, hsize_t shape[3]);
/* Entries first .. first + count - 1 along the slowest axis, converted to `type`. A read from
 * entry 0, or one that fails, includes bf_hdf5_require_readable. */
bf_status bf_hdf5_read_rows(hid_t file, const char *dataset, int64_t first, int64_t count,
                            hid_t type, void *values);

#endif
