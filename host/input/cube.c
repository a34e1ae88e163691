#include "input/cube.h"

#include "base/memory.h"
#include "config/config.h"
#include "input/hdf5_read.h"

#include <math.h>
#include <stdio.h>

/* Enough values to know a variance to 1%. */
#define NOISE_SAMPLE 32768
#define NAME_SIZE 256

struct bf_cube {
    hid_t file;
    int64_t side;
    const char *key;
    char path[BF_PATH_SIZE], dataset[NAME_SIZE];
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
        if (bf_hdf5_read_shape(cube->file, names[i], shape) >= 0) {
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

static bf_status check_shape(const bf_cube *cube) {
    hsize_t shape[3];
    const int rank = bf_hdf5_read_shape(cube->file, cube->dataset, shape);
    if (rank != 3) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it has no three-dimensional dataset %s of real numbers; store the values "
                       "there, indexed [x][y][z]",
                       cube->dataset);
    }
    if (shape[0] != (hsize_t)cube->side || shape[1] != shape[0] || shape[2] != shape[0]) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "%s is %llu x %llu x %llu but box.particles is %lld; give one value for each "
            "particle",
            cube->dataset, (unsigned long long)shape[0], (unsigned long long)shape[1],
            (unsigned long long)shape[2], (long long)cube->side);
    }
    return BF_OK;
}

/* Files state their box in Mpc/h or in kpc/h, if at all. */
static bf_status check_box(const bf_cube *cube, double box) {
    const char *const places[] = {cube->dataset, "/", "/Header"};
    for (size_t i = 0; i < sizeof places / sizeof places[0]; i++) {
        const double stated = bf_hdf5_read_number(cube->file, places[i], "BoxSize");
        if (fabs(stated / box - 1.0) > 1e-5 && fabs(stated / (1e3 * box) - 1.0) > 1e-5) {
            return BF_FAIL(BF_BAD_INPUT,
                           "its BoxSize is %g but box.size is %g Mpc/h; make them agree", stated,
                           box);
        }
    }
    return BF_OK;
}

static bf_status read_plane(const bf_cube *cube, int64_t x, double *values) {
    const bf_status status =
        bf_hdf5_read_rows(cube->file, cube->dataset, x, 1, H5T_NATIVE_DOUBLE, values);
    for (int64_t i = 0; status == BF_OK && i < cube->side * cube->side; i++) {
        if (!isfinite(values[i])) {
            return BF_FAIL(BF_BAD_INPUT, "%s[%lld][%lld][%lld] is not finite; replace that value",
                           cube->dataset, (long long)x, (long long)(i / cube->side),
                           (long long)(i % cube->side));
        }
    }
    return status;
}

/* From planes spread through the cube. Noise without its Nyquist planes has a little less. */
static bf_status check_variance(const bf_cube *cube) {
    const int64_t area = cube->side * cube->side, wanted = NOISE_SAMPLE / area + 1;
    const int64_t planes = wanted < cube->side ? wanted : cube->side;
    double *values = bf_allocate((size_t)area, sizeof(double), "a plane of noise");
    bf_status status = values == NULL ? BF_FAILED : BF_OK;
    double sum = 0.0, squares = 0.0;
    for (int64_t plane = 0; plane < planes && status == BF_OK; plane++) {
        status = read_plane(cube, plane * cube->side / planes, values);
        for (int64_t i = 0; i < area; i++) {
            sum += values[i];
            squares += values[i] * values[i];
        }
    }
    bf_release(values);
    const double count = (double)(planes * area), variance = squares / count - pow(sum / count, 2);
    const double allowed = 0.1 + 3.0 / (double)cube->side + 5.0 * sqrt(2.0 / count);
    if (status == BF_OK && !(fabs(log(variance)) < allowed)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "%s has variance %.3g, but white noise in real space has 1; rescale it or, "
                       "if it is a density, give it as ic.field",
                       cube->dataset, variance);
    }
    return status;
}

static bf_status name_the_file(const bf_cube *cube, bf_status status) {
    if (status != BF_OK) {
        bf_prefix_error("%s: %s", cube->key, cube->path);
    }
    return status;
}

bf_status bf_cube_open(const char *path, bf_cube_kind kind, int64_t side, double box,
                       bf_cube **cube) {
    bf_cube *made = bf_allocate(1, sizeof *made, "an input file");
    *cube = NULL;
    if (made == NULL) {
        return BF_FAILED;
    }
    const bool is_noise = kind == BF_CUBE_NOISE;
    *made = (bf_cube){.side = side, .key = is_noise ? "ic.noise" : "ic.field", .dataset = "/delta"};
    snprintf(made->path, sizeof made->path, "%s", path);
    bf_status status = bf_hdf5_open(path, &made->file);
    if (status == BF_OK && is_noise) {
        status = find_noise(made);
    }
    if (status == BF_OK) {
        status = check_shape(made);
    }
    if (status == BF_OK) { /* noise has no scale, and suits any box */
        status = is_noise ? check_variance(made) : check_box(made, box);
    }
    if (name_the_file(made, status) != BF_OK) {
        bf_cube_close(made);
        return status;
    }
    *cube = made;
    return BF_OK;
}

bf_status bf_cube_read_plane(bf_cube *cube, int64_t x, double *values) {
    return name_the_file(cube, read_plane(cube, x, values));
}

void bf_cube_close(bf_cube *cube) {
    if (cube != NULL) {
        bf_hdf5_close(&cube->file);
        bf_release(cube);
    }
}
