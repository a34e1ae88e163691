/* An HDF5 file driver that writes into a bf_file. HDF5 cannot close a file after a failed write,
 * and then crashes at exit; through this driver it never sees one. It takes no file locks either,
 * which many cluster file systems refuse. */
#ifndef BF_OUTPUT_HDF5_DRIVER_H
#define BF_OUTPUT_HDF5_DRIVER_H

#include "output/files.h"

#include <hdf5.h>

/* Negative on failure. The bf_file must not move until the HDF5 file is closed. */
hid_t bf_hdf5_create_in(bf_file *file);

#endif
