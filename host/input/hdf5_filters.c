#include "input/hdf5_filters.h"

#include "config/config.h"

#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PLUGINS "/hdf5plugin/plugins"
#define IN_PREFIX "/lib*/python3*/*-packages" PLUGINS

/* HDF5 ends its search at a folder that does not exist, as its own often does not, so this one goes
 * first. It stays only if it has the filter. */
static bool load_from(const char *folder, H5Z_filter_t filter) {
    if (H5PLprepend(folder) < 0) {
        return false;
    }
    const bool found = H5Zfilter_avail(filter) > 0;
    if (!found) {
        H5PLremove(0);
    }
    return found;
}

/* Tries each folder of a list with colons. A plugin is code, so none comes from a relative one. */
static bool load_below(const char *list, const char *ending, H5Z_filter_t filter) {
    bool found = false;
    for (const char *at = list; at != NULL && *at != '\0' && !found; at += *at == ':') {
        const int length = (int)strcspn(at, ":");
        char pattern[BF_PATH_SIZE];
        glob_t folders = {0};
        snprintf(pattern, sizeof pattern, "%.*s%s", length, at, ending);
        if (*at == '/' && glob(pattern, 0, NULL, &folders) == 0) {
            for (size_t i = 0; i < folders.gl_pathc && !found; i++) {
                found = load_from(folders.gl_pathv[i], filter);
            }
        }
        globfree(&folders);
        at += length;
    }
    return found;
}

static bool load_from_hdf5plugin(H5Z_filter_t filter) {
    static const struct {
        const char *variable, *ending;
    } places[] = {
        {"PYTHONPATH", PLUGINS},   {"VIRTUAL_ENV", IN_PREFIX},    {"CONDA_PREFIX", IN_PREFIX},
        {"PATH", "/.." IN_PREFIX}, {"PYTHONUSERBASE", IN_PREFIX}, {"HOME", "/.local" IN_PREFIX},
    };
    bool found = false;
    for (size_t i = 0; i < sizeof places / sizeof places[0] && !found; i++) {
        found = load_below(secure_getenv(places[i].variable), places[i].ending, filter);
    }
    return found;
}

/* A writer that lacked an optional filter lists it, but stores the values without it. */
static bool first_value_is_readable(hid_t data) {
    const hsize_t origin[H5S_MAX_RANK] = {0};
    const hid_t source = H5Dget_space(data), target = H5Screate(H5S_SCALAR);
    double value = 0.0;
    const bool good = H5Sget_simple_extent_npoints(source) == 0 ||
                      (H5Sselect_elements(source, H5S_SELECT_SET, 1, origin) >= 0 &&
                       H5Dread(data, H5T_NATIVE_DOUBLE, target, source, H5P_DEFAULT, &value) >= 0);
    H5Sclose(target);
    H5Sclose(source);
    return good;
}

static bf_status refuse(const char *dataset, H5Z_filter_t filter, const char *stored_name) {
    static const struct {
        H5Z_filter_t filter;
        const char *name;
    } in_hdf5plugin[] = {
        {307, "BZip2"}, {32001, "Blosc"},     {32004, "LZ4"}, {32008, "Bitshuffle"},
        {32013, "ZFP"}, {32015, "Zstandard"}, {32017, "SZ"},  {32026, "Blosc2"},
    };
    for (size_t i = 0; i < sizeof in_hdf5plugin / sizeof in_hdf5plugin[0]; i++) {
        if (in_hdf5plugin[i].filter == filter) {
            return BF_FAIL(BF_BAD_INPUT,
                           "%s is compressed with %s (HDF5 filter %d), whose plugin was not found; "
                           "run `pip install hdf5plugin` and, if that is not enough, `export "
                           "HDF5_PLUGIN_PATH=$(python -c \"import hdf5plugin; "
                           "print(hdf5plugin.PLUGIN_PATH)\")`",
                           dataset, in_hdf5plugin[i].name, filter);
        }
    }
    return BF_FAIL(BF_BAD_INPUT,
                   "%s is compressed with %s (HDF5 filter %d), whose plugin was not found; set "
                   "HDF5_PLUGIN_PATH to that plugin's folder, or store the dataset again with gzip",
                   dataset, stored_name[0] != '\0' ? stored_name : "an unnamed filter", filter);
}

bf_status bf_hdf5_require_filters(hid_t data, hid_t properties, const char *name) {
    for (int i = 0; i < H5Pget_nfilters(properties); i++) {
        char stored_name[48] = "";
        const H5Z_filter_t filter = H5Pget_filter2(properties, (unsigned)i, NULL, NULL, NULL,
                                                   sizeof stored_name - 1, stored_name, NULL);
        if (H5Zfilter_avail(filter) <= 0 && !load_from_hdf5plugin(filter) &&
            !first_value_is_readable(data)) {
            return refuse(name, filter, stored_name);
        }
    }
    return BF_OK;
}
