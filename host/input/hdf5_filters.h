/* The compression filters that HDF5 loads as plugins. */
#ifndef BF_INPUT_HDF5_FILTERS_H
#define BF_INPUT_HDF5_FILTERS_H

#include "base/status.h"

#include <hdf5.h>

/* For an open dataset and its creation properties. A filter that HDF5 lacks is sought where Python
 * would find the package hdf5plugin; BF_BAD_INPUT, with the filter's name, if it is not there. */
bf_status bf_hdf5_require_filters(hid_t data, hid_t properties, const char *name);

#endif
