#include "input/hdf5_read.h"

#include "base/process.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

bf_status bf_hdf5_open(const char *path, hid_t *file) {
    bf_enter_hdf5();
    *file = H5Fopen(path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (*file >= 0) {
        return BF_OK;
    }
    bf_leave_hdf5();
    FILE *plain = fopen(path, "rb");
    if (plain == NULL) {
        return BF_FAIL(BF_BAD_INPUT, "cannot open it: %s", strerror(errno));
    }
    char signature[4] = "";
    const bool is_hdf5 = fread(signature, 1, 4, plain) == 4 && memcmp(signature, "\x89HDF", 4) == 0;
    fclose(plain);
    return BF_FAIL(BF_BAD_INPUT, "%s",
                   is_hdf5 ? "HDF5 cannot open it: it is cut short, damaged, still being written, "
                             "or too new for this " H5_VERS_INFO
                           : "it is not an HDF5 file; convert it to one");
}

void bf_hdf5_close(hid_t *file) {
    if (*file >= 0) {
        H5Fclose(*file);
        bf_leave_hdf5();
    }
    *file = -1;
}

bool bf_hdf5_has(hid_t file, const char *object) {
    return H5Oexists_by_name(file, object, H5P_DEFAULT) > 0;
}

int bf_hdf5_read_numbers(hid_t file, const char *object, const char *name, int most,
                         double *values) {
    const hid_t attribute = H5Aopen_by_name(file, object, name, H5P_DEFAULT, H5P_DEFAULT);
    if (attribute < 0) {
        return 0;
    }
    const hid_t space = H5Aget_space(attribute);
    const hssize_t count = H5Sget_simple_extent_npoints(space);
    const bool good =
        count > 0 && count <= most && H5Aread(attribute, H5T_NATIVE_DOUBLE, values) >= 0;
    H5Sclose(space);
    H5Aclose(attribute);
    return good ? (int)count : 0;
}

double bf_hdf5_read_number(hid_t file, const char *object, const char *name) {
    double value = 0.0;
    return bf_hdf5_read_numbers(file, object, name, 1, &value) == 1 ? value : NAN;
}

int bf_hdf5_read_shape(hid_t file, const char *dataset, hsize_t shape[3]) {
    shape[0] = shape[1] = shape[2] = 0;
    const hid_t data = H5Dopen2(file, dataset, H5P_DEFAULT);
    if (data < 0) {
        return -1;
    }
    const hid_t space = H5Dget_space(data), type = H5Dget_type(data);
    const H5T_class_t kind = H5Tget_class(type);
    const bool good =
        (kind == H5T_FLOAT || kind == H5T_INTEGER) && H5Sget_simple_extent_ndims(space) <= 3;
    const int rank = good ? H5Sget_simple_extent_dims(space, shape, NULL) : -1;
    H5Tclose(type);
    H5Sclose(space);
    H5Dclose(data);
    return rank;
}

static bool read_rows(hid_t file, const char *dataset, int64_t first, int64_t count, hid_t type,
                      void *values) {
    const hsize_t start[3] = {(hsize_t)first, 0, 0};
    hsize_t extent[3];
    const int rank = bf_hdf5_read_shape(file, dataset, extent);
    if (rank <= 0) {
        return false;
    }
    extent[0] = (hsize_t)count;
    const hid_t data = H5Dopen2(file, dataset, H5P_DEFAULT);
    const hid_t source = H5Dget_space(data), target = H5Screate_simple(rank, extent, NULL);
    const bool good = H5Sselect_hyperslab(source, H5S_SELECT_SET, start, NULL, extent, NULL) >= 0 &&
                      H5Dread(data, type, target, source, H5P_DEFAULT, values) >= 0;
    H5Sclose(target);
    H5Sclose(source);
    H5Dclose(data);
    return good;
}

bf_status bf_hdf5_read_rows(hid_t file, const char *dataset, int64_t first, int64_t count,
                            hid_t type, void *values) {
    if (first > 0 && read_rows(file, dataset, first, count, type, values)) {
        return BF_OK;
    }
    const bf_status status = bf_hdf5_require_readable(file, dataset); /* which may load a filter */
    if (status == BF_OK && !read_rows(file, dataset, first, count, type, values)) {
        return BF_FAIL(BF_BAD_INPUT, "cannot read %s: it is damaged; copy the file again", dataset);
    }
    return status;
}
