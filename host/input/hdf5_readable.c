/* Whether an object can be read, and if not, why. HDF5 itself gives zeros for the missing sources
 * of a virtual dataset and beyond the end of external storage, and "no such object" for the
 * rest. */
#include "config/config.h"
#include "input/hdf5_filters.h"
#include "input/hdf5_read.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

enum { MAX_NESTING = 8 }; /* of virtual datasets */

static bf_status require_object(hid_t file, const char *name, int nesting);

static bool exists_in(const char *folder, size_t length, const char *name,
                      char path[BF_PATH_SIZE]) {
    const int written =
        snprintf(path, BF_PATH_SIZE, "%.*s%s%s", (int)length, folder, length > 0 ? "/" : "", name);
    return written < BF_PATH_SIZE && access(path, F_OK) == 0;
}

static bool exists_beside(const char *file, const char *name, char path[BF_PATH_SIZE]) {
    const char *slash = strrchr(file, '/');
    return exists_in(file, slash != NULL ? (size_t)(slash - file) : 0, name, path);
}

/* Looks where HDF5 does, and in its order. */
static bool find_source(hid_t data, const char *name, char path[BF_PATH_SIZE]) {
    char own[BF_PATH_SIZE] = "", resolved[BF_PATH_SIZE];
    H5Fget_name(data, own, sizeof own);
    if (strcmp(name, ".") == 0 || name[0] == '/') {
        if (exists_in("", 0, name[0] == '/' ? name : own, path)) {
            return true;
        }
        name = name[0] == '/' ? strrchr(name, '/') + 1 : name;
    }
    const char *prefixes = getenv("HDF5_VDS_PREFIX");
    for (const char *at = prefixes; at != NULL && *at != '\0'; at += *at == ':') {
        const size_t length = strcspn(at, ":");
        if (exists_in(at, length, name, path)) {
            return true;
        }
        at += length;
    }
    const hid_t properties = H5Dget_access_plist(data); /* where ${ORIGIN} has been replaced */
    const ssize_t length = H5Pget_virtual_prefix(properties, resolved, sizeof resolved);
    H5Pclose(properties);
    return (length > 0 && exists_in(resolved, strlen(resolved), name, path)) ||
           exists_beside(own, name, path) || exists_in("", 0, name, path) ||
           (realpath(own, resolved) != NULL && exists_beside(resolved, name, path));
}

// NOLINTNEXTLINE(misc-no-recursion)
static bf_status require_source(hid_t data, hid_t properties, size_t number, const char *name,
                                int nesting) {
    char stored[BF_PATH_SIZE] = "", dataset[BF_PATH_SIZE] = "", path[BF_PATH_SIZE];
    H5Pget_virtual_filename(properties, number, stored, sizeof stored - 1);
    H5Pget_virtual_dsetname(properties, number, dataset, sizeof dataset - 1);
    const hid_t region = H5Pget_virtual_vspace(properties, number);
    const bool is_empty = H5Sget_select_npoints(region) == 0;
    H5Sclose(region);
    /* With a pattern for a name, the sources that exist give the dataset its length. */
    if (is_empty || strchr(stored, '%') != NULL || strchr(dataset, '%') != NULL) {
        return BF_OK;
    }
    if (!find_source(data, stored, path)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s is virtual, and its part %s is missing; put that file beside this one",
                       name, stored);
    }
    hid_t source = -1;
    bf_status status = bf_hdf5_open(path, &source);
    if (status == BF_OK) {
        status = require_object(source, dataset, nesting + 1);
    }
    if (status == BF_OK && !bf_hdf5_has(source, dataset)) {
        status = BF_FAIL(BF_BAD_INPUT, "it lacks %s; is it from another set?", dataset);
    }
    bf_hdf5_close(&source);
    if (status != BF_OK) {
        bf_prefix_error("its part %s", path);
    }
    return status;
}

static bf_status require_external_storage(hid_t data, hid_t properties, const char *name) {
    char prefix[BF_PATH_SIZE] = "";
    const hid_t access = H5Dget_access_plist(data);
    H5Pget_efile_prefix(access, prefix, sizeof prefix);
    H5Pclose(access);
    hsize_t left = H5Dget_storage_size(data);
    for (int i = 0; i < H5Pget_external_count(properties) && left > 0; i++) {
        char stored[BF_PATH_SIZE] = "", path[BF_PATH_SIZE];
        off_t offset = 0;
        hsize_t size = 0;
        struct stat about;
        H5Pget_external(properties, (unsigned)i, sizeof stored - 1, stored, &offset, &size);
        size = size < left ? size : left;
        left -= size;
        if (!exists_in(prefix, stored[0] == '/' ? 0 : strlen(prefix), stored, path) ||
            stat(path, &about) != 0) {
            return BF_FAIL(BF_BAD_INPUT,
                           "%s is stored in %s, which is missing; HDF5 seeks it from the working "
                           "directory, or from HDF5_EXTFILE_PREFIX",
                           name, stored);
        }
        if ((hsize_t)about.st_size < (hsize_t)offset + size) {
            return BF_FAIL(BF_BAD_INPUT, "%s is stored in %s, which is cut short; copy it again",
                           name, path);
        }
    }
    return BF_OK;
}

// NOLINTNEXTLINE(misc-no-recursion)
static bf_status require_values(hid_t data, const char *name, int nesting) {
    const hid_t properties = H5Dget_create_plist(data);
    size_t sources = 0;
    if (H5Pget_layout(properties) == H5D_VIRTUAL) {
        H5Pget_virtual_count(properties, &sources);
    }
    bf_status status = bf_hdf5_require_filters(data, properties, name);
    if (status == BF_OK && H5Pget_external_count(properties) > 0) {
        status = require_external_storage(data, properties, name);
    }
    for (size_t i = 0; i < sources && status == BF_OK; i++) {
        status = require_source(data, properties, i, name, nesting);
    }
    H5Pclose(properties);
    return status;
}

/* For a link that exists, to an object that does not open. */
static bf_status explain_link(hid_t file, const char *name) {
    H5L_info_t link;
    char value[BF_PATH_SIZE] = "";
    const char *other_file = NULL, *object = value;
    if (H5Lget_info(file, name, &link, H5P_DEFAULT) < 0 || link.type == H5L_TYPE_HARD) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s is there, but HDF5 %d.%d.%d cannot open it: it is in a newer format, or "
                       "damaged; build with a newer HDF5, or write the file again in the older "
                       "format (in h5py, without libver=\"latest\")",
                       name, H5_VERS_MAJOR, H5_VERS_MINOR, H5_VERS_RELEASE);
    }
    H5Lget_val(file, name, value, sizeof value - 1, H5P_DEFAULT);
    if (link.type == H5L_TYPE_EXTERNAL && link.u.val_size < sizeof value) {
        H5Lunpack_elink_val(value, link.u.val_size, NULL, &other_file, &object);
    }
    return BF_FAIL(BF_BAD_INPUT,
                   "%s is a link to %s in %s, which is missing or unreadable; restore it", name,
                   object, other_file != NULL ? other_file : "this file");
}

/* Goes down the path a name at a time, since any of its groups may be the link that is broken. */
// NOLINTNEXTLINE(misc-no-recursion)
static bf_status require_object(hid_t file, const char *name, int nesting) {
    if (nesting > MAX_NESTING) {
        return BF_FAIL(BF_BAD_INPUT, "%s is among its own sources; write it again", name);
    }
    bf_status status = BF_OK;
    for (size_t end = 0; name[end] != '\0' && status == BF_OK;) {
        end += strspn(name + end, "/");
        end += strcspn(name + end, "/");
        char so_far[BF_PATH_SIZE];
        snprintf(so_far, sizeof so_far, "%.*s", (int)end, name);
        if (H5Lexists(file, so_far, H5P_DEFAULT) <= 0) {
            break;
        }
        const hid_t object = H5Oopen(file, so_far, H5P_DEFAULT);
        if (object < 0) {
            return explain_link(file, so_far);
        }
        status = H5Iget_type(object) == H5I_DATASET ? require_values(object, name, nesting) : BF_OK;
        H5Oclose(object);
    }
    return status;
}

bf_status bf_hdf5_require_readable(hid_t file, const char *object) {
    return require_object(file, object, 0);
}
