#include "output/hdf5_driver.h"

#include "base/memory.h"

#include <string.h>

#if H5_VERSION_GE(1, 13, 0)
#include <H5FDdevelop.h>
#endif

typedef struct {
    H5FD_t base;
    bf_file *file;
    haddr_t allocated;
} driver_file;

static H5FD_t *open_file(const char *name, unsigned flags, hid_t access, haddr_t most) {
    (void)name, (void)most;
    /* HDF5 first tries to open an existing file, to see whether it has that one open already. */
    driver_file *opened = flags & H5F_ACC_CREAT ? bf_allocate(1, sizeof *opened, "a file") : NULL;
    if (opened == NULL) {
        return NULL;
    }
    opened->file = *(bf_file *const *)H5Pget_driver_info(access);
    return &opened->base;
}

static herr_t close_file(H5FD_t *base) {
    driver_file *opened = (driver_file *)base;
    if ((haddr_t)opened->file->size < opened->allocated) {
        bf_file_write_at(opened->file, (int64_t)opened->allocated - 1, "", 1);
    }
    bf_release(opened);
    return 0;
}

static haddr_t get_allocated(const H5FD_t *base, H5FD_mem_t type) {
    (void)type;
    return ((const driver_file *)base)->allocated;
}

static herr_t set_allocated(H5FD_t *base, H5FD_mem_t type, haddr_t address) {
    (void)type;
    ((driver_file *)base)->allocated = address;
    return 0;
}

static haddr_t get_size(const H5FD_t *base, H5FD_mem_t type) {
    (void)type;
    return (haddr_t)((const driver_file *)base)->file->size;
}

static herr_t read_bytes(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t address,
                         size_t bytes, void *data) {
    (void)type, (void)transfer;
    const bf_file *file = ((driver_file *)base)->file;
    const size_t done = bf_read_at(file->descriptor, (int64_t)address, data, bytes);
    memset((char *)data + done, 0, bytes - done);
    return 0;
}

static herr_t write_bytes(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t address,
                          size_t bytes, const void *data) {
    (void)type, (void)transfer;
    bf_file_write_at(((driver_file *)base)->file, (int64_t)address, data, bytes);
    return 0;
}

static const H5FD_class_t DRIVER = {
#if H5_VERSION_GE(1, 13, 0)
    .version = H5FD_CLASS_VERSION,
    .value = 511, /* from the range that HDF5 leaves for private drivers */
#endif
    .name = "bullfrog",
    .maxaddr = INT64_MAX,
    .fc_degree = H5F_CLOSE_STRONG,
    .fapl_size = sizeof(bf_file *),
    .open = open_file,
    .close = close_file,
    .get_eoa = get_allocated,
    .set_eoa = set_allocated,
    .get_eof = get_size,
    .read = read_bytes,
    .write = write_bytes,
    .fl_map = H5FD_FLMAP_DICHOTOMY,
};

hid_t bf_hdf5_create_in(bf_file *file) {
    static _Thread_local hid_t driver = H5I_INVALID_HID;
    if (H5Iget_type(driver) != H5I_VFL) {
        driver = H5FDregister(&DRIVER);
    }
    const hid_t access = H5Pcreate(H5P_FILE_ACCESS), creation = H5Pcreate(H5P_FILE_CREATE);
    hid_t handle = H5I_INVALID_HID;
    if (H5Pset_driver(access, driver, &file) >= 0 && H5Pset_obj_track_times(creation, false) >= 0) {
        handle = H5Fcreate(file->temporary.text, H5F_ACC_TRUNC, creation, access);
    }
    H5Pclose(access);
    H5Pclose(creation);
    return handle;
}
