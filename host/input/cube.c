#include "input/cube.h"

#include "base/memory.h"
#include "config/config.h"
#include "input/cube_binary.h"
#include "input/cube_statements.h"
#include "input/hdf5_read.h"

#include <math.h>
#include <string.h>

#define NAME_SIZE 256

/* One of the three sources is in use. */
struct bf_cube {
    hid_t file;
    bf_binary_cube binary;
    const double *array;
    int64_t side;
    char name[BF_PATH_SIZE + 16], dataset[NAME_SIZE];
};

typedef struct {
    int count;
    char *name;
} search;

static herr_t count_cube(hid_t file, const char *name, const H5L_info_t *link, void *user) {
    search *found = user;
    hsize_t shape[3];
    if (link->type == H5L_TYPE_HARD && bf_hdf5_read_shape(file, name, shape) == 3) {
        found->count++;
        snprintf(found->name, NAME_SIZE, "/%s", name);
    }
    return 0;
}

static bf_status find_noise(bf_cube *cube) {
    static const char *const names[] = {"/noise", "/white_noise", "/whitenoise", "/wnoise"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        hsize_t shape[3];
        if (bf_hdf5_read_shape(cube->file, names[i], shape) >= 0 ||
            bf_hdf5_require_readable(cube->file, names[i]) != BF_OK) {
            snprintf(cube->dataset, NAME_SIZE, "%s", names[i]);
            return BF_OK;
        }
    }
    search found = {.name = cube->dataset};
    H5Lvisit(cube->file, H5_INDEX_NAME, H5_ITER_INC, count_cube, &found);
    if (found.count != 1) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it holds %d three-dimensional datasets; store the noise, in real space, as "
                       "/noise",
                       found.count);
    }
    return BF_OK;
}

static bf_status check_shape(const bf_cube *cube, const int64_t shape[3]) {
    if (shape[0] != cube->side || shape[1] != shape[0] || shape[2] != shape[0]) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s is %lld x %lld x %lld but box.particles is %lld; give one value for "
                       "each particle",
                       cube->dataset, (long long)shape[0], (long long)shape[1], (long long)shape[2],
                       (long long)cube->side);
    }
    return BF_OK;
}

static bf_status check_dataset(const bf_cube *cube) {
    hsize_t shape[3];
    if (bf_hdf5_read_shape(cube->file, cube->dataset, shape) != 3) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it has no three-dimensional dataset %s of real numbers; store the values "
                       "there, indexed [x][y][z]",
                       cube->dataset);
    }
    return check_shape(cube, (int64_t[]){(int64_t)shape[0], (int64_t)shape[1], (int64_t)shape[2]});
}

bool bf_cube_attribute(const bf_cube *cube, const char *name, double *value) {
    const char *const places[] = {cube->dataset, "/", "/Header"};
    bool exists = false;
    *value = NAN;
    for (size_t i = 0; cube->file >= 0 && isnan(*value) && i < sizeof places / sizeof *places;
         i++) {
        exists |= H5Aexists_by_name(cube->file, places[i], name, H5P_DEFAULT) > 0;
        *value = bf_hdf5_read_number(cube->file, places[i], name);
    }
    return exists;
}

void bf_cube_visit_statements(const bf_cube *cube, bf_hear_statement *hear, void *user) {
    if (cube->file >= 0) {
        bf_visit_statements(cube->file, cube->dataset, hear, user);
    }
}

/* Files state their box in Mpc/h or in kpc/h, if at all. */
static bf_status check_box(const bf_cube *cube, double box) {
    double stated = NAN;
    bf_cube_attribute(cube, "BoxSize", &stated);
    if (fabs(stated / box - 1.0) > 1e-5 && fabs(stated / (1e3 * box) - 1.0) > 1e-5) {
        return BF_FAIL(BF_BAD_INPUT, "its BoxSize is %g but box.size is %g Mpc/h; make them agree",
                       stated, box);
    }
    return BF_OK;
}

static bf_status inspect_hdf5(bf_cube *cube, bf_cube_kind kind, double box) {
    snprintf(cube->dataset, NAME_SIZE, "/delta");
    bf_status status = kind == BF_CUBE_NOISE ? find_noise(cube) : BF_OK;
    if (status == BF_OK) {
        status = bf_hdf5_require_readable(cube->file, cube->dataset);
    }
    if (status == BF_OK) {
        status = check_dataset(cube);
    }
    /* Noise has no scale, and suits any box. */
    return status == BF_OK && kind == BF_CUBE_FIELD ? check_box(cube, box) : status;
}

static bf_status inspect_binary(bf_cube *cube, const char *path, bf_cube_kind kind) {
    const bf_status status = bf_binary_cube_open(path, &cube->binary);
    if (status == BF_OK && kind == BF_CUBE_FIELD && cube->binary.is_noise) {
        return BF_FAIL(BF_BAD_INPUT, "it is white noise in %s; give it as ic.noise",
                       cube->binary.format);
    }
    return status == BF_OK ? check_shape(cube, cube->binary.shape) : status;
}

static bf_cube *create(bf_cube_kind kind, const char *source, int64_t side) {
    bf_cube *cube = bf_allocate(1, sizeof *cube, "an input file");
    if (cube != NULL) {
        *cube = (bf_cube){.file = -1, .side = side, .dataset = "the cube"};
        snprintf(cube->name, sizeof cube->name, "%s: %s",
                 kind == BF_CUBE_NOISE ? "ic.noise" : "ic.field", source);
    }
    return cube;
}

static bf_status keep_if_good(bf_cube **cube, bf_status status) {
    if (status != BF_OK) {
        bf_prefix_error("%s", (*cube)->name);
        bf_cube_close(*cube);
        *cube = NULL;
    }
    return status;
}

bf_status bf_cube_open(const char *path, bf_cube_kind kind, int64_t side, double box,
                       bf_cube **cube) {
    *cube = create(kind, path, side);
    if (*cube == NULL) {
        return BF_FAILED;
    }
    bf_status status = bf_hdf5_open(path, &(*cube)->file);
    if (status == BF_OK) {
        status = inspect_hdf5(*cube, kind, box);
    } else if (bf_may_be_binary_cube(path)) {
        status = inspect_binary(*cube, path, kind);
    }
    return keep_if_good(cube, status);
}

bf_status bf_cube_borrow(const double *values, int64_t own_side, bf_cube_kind kind, int64_t side,
                         bf_cube **cube) {
    *cube = create(kind, "the given array", side);
    if (*cube == NULL) {
        return BF_FAILED;
    }
    (*cube)->array = values;
    return keep_if_good(cube, check_shape(*cube, (int64_t[]){own_side, own_side, own_side}));
}

void bf_cube_close(bf_cube *cube) {
    if (cube != NULL) {
        bf_hdf5_close(&cube->file);
        bf_binary_cube_close(&cube->binary);
        bf_release(cube);
    }
}

const char *bf_cube_name(const bf_cube *cube) {
    return cube->name;
}

const char *bf_cube_format(const bf_cube *cube) {
    return cube->file >= 0 ? "HDF5" : cube->array != NULL ? "memory" : cube->binary.format;
}

bool bf_cube_is_transposed(const bf_cube *cube) {
    return cube->binary.is_transposed;
}

bf_status bf_cube_read_plane(bf_cube *cube, int64_t plane, double *values) {
    const int64_t side = cube->side, area = side * side;
    bf_status status = BF_OK;
    if (cube->array != NULL) {
        memcpy(values, cube->array + plane * area, (size_t)area * sizeof *values);
    } else if (cube->file >= 0) {
        status = bf_hdf5_read_rows(cube->file, cube->dataset, plane, 1, H5T_NATIVE_DOUBLE, values);
    } else {
        status = bf_binary_cube_read_plane(&cube->binary, plane, values);
    }
    for (int64_t i = 0; status == BF_OK && i < area; i++) {
        if (!isfinite(values[i])) {
            const bool swap = bf_cube_is_transposed(cube);
            status = BF_FAIL(BF_BAD_INPUT, "%s[%lld][%lld][%lld] is not finite; replace that value",
                             cube->dataset, (long long)(swap ? i % side : plane),
                             (long long)(i / side), (long long)(swap ? plane : i % side));
        }
    }
    if (status != BF_OK) {
        bf_prefix_error("%s", cube->name);
    }
    return status;
}
