#include "output/lightcone_maps.h"

#include "base/memory.h"
#include "input/hdf5_read.h"
#include "internal/portable.h"
#include "output/healpix_file.h"
#include "output/picture.h"

#include <chealpix.h>
#include <stdio.h>

#define SHELLS "Counts/Shells"
#define WEDGE "Counts/Wedge"

static double dot(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static double particle_spacing(const bf_state *state) {
    return state->config->box.size / (double)state->side;
}

/* The picture has the cone's axis upwards, and is as wide as it must be to show the whole cone. */
static double wedge_width(const bf_lightcone *lightcone) {
    const double angle = fmin(lightcone->half_angle, 0.5 * BF_PI);
    return lightcone->far_radius * fmax(1.0, 2.0 * sin(angle));
}

/* Where its lower edge is, along the axis. */
static double wedge_bottom(const bf_lightcone *lightcone) {
    const double lowest = lightcone->far_radius * fmin(0.0, cos(lightcone->half_angle));
    return 0.5 * (lowest + lightcone->far_radius - wedge_width(lightcone));
}

bf_cone_counts bf_cone_counts_plan(const bf_lightcone *lightcone, const bf_state *state,
                                   const bf_cone *cone) {
    const int64_t nside = state->config->lightcone.nside;
    const double *axis = lightcone->direction;
    bf_cone_counts counts = {.lightcone = lightcone, .nside = nside, .pixels = 12 * nside * nside};
    if (lightcone->shell_count > 0) {
        counts.first_shell = bf_shell_at(lightcone, sqrt(cone->squared_radius[1]));
        counts.shell_count =
            bf_shell_at(lightcone, sqrt(cone->squared_radius[0])) + 1 - counts.first_shell;
    }
    counts.wedge_side =
        (int64_t)fmax(16.0, fmin(wedge_width(lightcone) / particle_spacing(state), 1024.0));
    const int helper = fabs(axis[BF_X]) < 0.9 ? BF_X : BF_Y;
    for (int i = 0; i < 3; i++) {
        counts.across[i] =
            ((i == helper) - axis[helper] * axis[i]) / sqrt(1.0 - axis[helper] * axis[helper]);
    }
    for (int i = 0; i < 3; i++) {
        const int j = (i + 1) % 3, k = (i + 2) % 3;
        counts.normal[i] = axis[j] * counts.across[k] - axis[k] * counts.across[j];
    }
    return counts;
}

/* Summing at the end takes a map of doubles, its counts, and the FITS file in memory. */
size_t bf_cone_counts_bytes(const bf_cone_counts *counts) {
    const int64_t maps = counts->shell_count > 5 ? counts->shell_count : 5;
    return sizeof(uint32_t) *
           (size_t)(maps * counts->pixels + 4 * counts->wedge_side * counts->wedge_side);
}

bf_status bf_cone_counts_allocate(bf_cone_counts *counts) {
    counts->shells = bf_allocate((size_t)(counts->shell_count * counts->pixels), sizeof(uint32_t),
                                 "the light cone's shells");
    counts->wedge = bf_allocate((size_t)(counts->wedge_side * counts->wedge_side), sizeof(uint32_t),
                                "the light cone's wedge");
    return counts->shells == NULL || counts->wedge == NULL ? BF_FAILED : BF_OK;
}

void bf_cone_counts_release(bf_cone_counts *counts) {
    bf_release(counts->shells);
    bf_release(counts->wedge);
    counts->shells = counts->wedge = NULL;
}

static uint32_t *shell_counter(const bf_cone_counts *counts, const double position[3]) {
    const bf_lightcone *lightcone = counts->lightcone;
    const double radius = sqrt(dot(position, position));
    if (counts->shell_count == 0 || radius == 0.0 || radius < lightcone->edges[0] ||
        radius > lightcone->edges[lightcone->shell_count]) {
        return NULL;
    }
    /* Rounding may put a crossing just beyond its own stretch. */
    const int shell = bf_shell_at(lightcone, radius) - counts->first_shell;
    const int held = shell < 0 ? 0 : shell < counts->shell_count ? shell : counts->shell_count - 1;
    int64_t pixel = 0;
    vec2pix_ring64(counts->nside, position, &pixel);
    return counts->shells + held * counts->pixels + pixel;
}

/* The wedge is a slab through the axis, this many of its pixels thick. */
enum { WEDGE_DEPTH = 8 };

static uint32_t *wedge_counter(const bf_cone_counts *counts, const double position[3], double pixel,
                               double bottom) {
    const double side = (double)counts->wedge_side;
    if (fabs(dot(position, counts->normal)) > 0.5 * WEDGE_DEPTH * pixel) {
        return NULL;
    }
    const double column = dot(position, counts->across) / pixel + 0.5 * side;
    const double row = side - (dot(position, counts->lightcone->direction) - bottom) / pixel;
    const bool inside = column >= 0.0 && column < side && row >= 0.0 && row < side;
    return inside ? counts->wedge + (int64_t)row * counts->wedge_side + (int64_t)column : NULL;
}

/* Integer sums, so their order does not matter. */
void bf_cone_counts_add(bf_cone_counts *counts, const bf_crossing *crossings, int64_t count,
                        int threads) {
    const double pixel = wedge_width(counts->lightcone) / (double)counts->wedge_side;
    const double bottom = wedge_bottom(counts->lightcone);
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t i = 0; i < count; i++) {
        uint32_t *counters[2] = {shell_counter(counts, crossings[i].position),
                                 wedge_counter(counts, crossings[i].position, pixel, bottom)};
        for (int map = 0; map < 2; map++) {
            if (counters[map] != NULL) {
#pragma omp atomic
                (*counters[map])++;
            }
        }
    }
}

void bf_cone_counts_write(const bf_cone_counts *counts, bf_hdf5 *out) {
    const int64_t side = counts->wedge_side;
    bf_hdf5_group(out, "Counts");
    bf_hdf5_dataset(out, WEDGE, H5T_NATIVE_UINT32, 3, (int64_t[]){1, side, side});
    bf_hdf5_rows(out, WEDGE, 0, 1, H5T_NATIVE_UINT32, counts->wedge);
    if (counts->shell_count > 0) {
        bf_hdf5_dataset(out, SHELLS, H5T_NATIVE_UINT32, 2,
                        (int64_t[]){counts->shell_count, counts->pixels});
        bf_hdf5_integer(out, SHELLS, "FirstShell", counts->first_shell);
        bf_hdf5_rows(out, SHELLS, 0, counts->shell_count, H5T_NATIVE_UINT32, counts->shells);
    }
}

static bf_status add_stored(const bf_state *state, int step, const char *dataset, int row,
                            int64_t count, double *sum) {
    const bf_path_name path = bf_path_in(state->config->output.directory,
                                         bf_numbered_name("lightcone", step, "hdf5").text);
    uint32_t *stored = bf_allocate((size_t)count, sizeof *stored, "a step's counts");
    if (stored == NULL) {
        return BF_FAILED;
    }
    hid_t file = H5I_INVALID_HID;
    hsize_t shape[3] = {0};
    bf_status status = bf_foreign_open(path.text, &file);
    const int rank = status == BF_OK ? bf_foreign_shape(file, dataset, shape) : 0;
    if (status == BF_OK) {
        status = rank >= 2 && shape[1] * (rank == 3 ? shape[2] : 1) == (hsize_t)count
                     ? bf_foreign_rows(file, dataset, row, 1, H5T_NATIVE_UINT32, stored)
                     : BF_FAIL(BF_FAILED, "its counts are not this run's");
    }
    for (int64_t i = 0; i < count; i++) {
        sum[i] += stored[i];
    }
    bf_foreign_close(&file);
    bf_release(stored);
    return status == BF_OK ? BF_OK
                           : BF_FAIL(BF_FAILED,
                                     "%s: %s; the maps are summed from it, so put it back "
                                     "and run with --resume, or start again",
                                     path.text, bf_last_error());
}

/* In units of the mean of the pixels that hold anything; NAN outside the cone. */
static void normalise_wedge(const bf_lightcone *lightcone, double *map, int64_t side) {
    const double pixel = wedge_width(lightcone) / (double)side;
    double sum = 0.0, pixels = 0.0;
    for (int64_t row = 0; row < side; row++) {
        for (int64_t column = 0; column < side; column++) {
            const double across = ((double)column + 0.5 - 0.5 * (double)side) * pixel;
            const double along = ((double)(side - row) - 0.5) * pixel + wedge_bottom(lightcone);
            const double radius = hypot(across, along);
            const bool inside = radius >= lightcone->near_radius &&
                                radius <= lightcone->far_radius &&
                                along >= radius * cos(lightcone->half_angle);
            double *value = &map[row * side + column];
            sum += inside ? *value : 0.0;
            pixels += inside;
            *value = inside ? *value : NAN;
        }
    }
    for (int64_t i = 0; i < side * side && sum > 0.0; i++) {
        map[i] *= pixels / sum;
    }
}

/* The plans of the steps that meet the cone, in time order. */
typedef struct {
    int count;
    struct {
        int number;
        bf_cone_counts plan;
    } steps[];
} step_plans;

static bf_status write_wedge(const bf_lightcone *lightcone, bf_state *state,
                             const step_plans *plans) {
    const int64_t side = plans->steps[0].plan.wedge_side;
    double *map = bf_allocate((size_t)(side * side), sizeof *map, "the light cone's wedge");
    bf_status status = map == NULL ? BF_FAILED : BF_OK;
    for (int i = 0; i < plans->count && status == BF_OK; i++) {
        status = add_stored(state, plans->steps[i].number, WEDGE, 0, side * side, map);
    }
    if (status == BF_OK) {
        char title[160];
        snprintf(title, sizeof title,
                 "log density on the light cone to z = %.4g, %.4g Mpc/h wide and %.3g Mpc/h thick",
                 1.0 / lightcone->farthest.a - 1.0, wedge_width(lightcone),
                 WEDGE_DEPTH * wedge_width(lightcone) / (double)side);
        normalise_wedge(lightcone, map, side);
        status = bf_write_picture(state, "wedge.png", title, map, side);
    }
    bf_release(map);
    return status;
}

/* From counts to the contrast against the cosmic mean. A pixel not wholly in the cone is unseen. */
static void take_contrast(const bf_lightcone *lightcone, bf_healpix_map *map, int threads) {
    const int64_t pixels = 12 * map->nside * map->nside;
    /* No corner of a pixel is further than 1.07 / nside from its centre. */
    const double seen_angle = lightcone->half_angle - 1.07 / (double)map->nside;
#pragma omp parallel for schedule(static) num_threads(threads)
    for (int64_t pixel = 0; pixel < pixels; pixel++) {
        bool seen = lightcone->half_angle >= BF_PI;
        if (!seen && seen_angle > 0.0) {
            double centre[3];
            pix2vec_ring64(map->nside, pixel, centre);
            seen = dot(centre, lightcone->direction) >= cos(seen_angle);
        }
        map->values[pixel] = seen ? map->values[pixel] / map->mean_count - 1.0 : BF_UNSEEN;
    }
}

static bf_status write_shell(const bf_lightcone *lightcone, bf_state *state,
                             const step_plans *plans, int shell) {
    const int64_t pixels = plans->steps[0].plan.pixels;
    const double *radius = lightcone->edges + shell;
    const double volume = 4.0 / 3.0 * BF_PI * (pow(radius[1], 3) - pow(radius[0], 3));
    bf_healpix_map map = {
        .nside = plans->steps[0].plan.nside,
        .values = bf_allocate((size_t)pixels, sizeof(double), "a shell's map"),
        .radius = {radius[0], radius[1]},
        .redshift = {bf_redshift_at_distance(state->growth, radius[0]),
                     bf_redshift_at_distance(state->growth, radius[1])},
        .mean_count = volume / (double)pixels / pow(particle_spacing(state), 3),
    };
    bf_status status = map.values == NULL ? BF_FAILED : BF_OK;
    for (int i = 0; i < plans->count && status == BF_OK; i++) {
        const int row = shell - plans->steps[i].plan.first_shell;
        if (row >= 0 && row < plans->steps[i].plan.shell_count) {
            status = add_stored(state, plans->steps[i].number, SHELLS, row, pixels, map.values);
        }
    }
    if (status == BF_OK) {
        take_contrast(lightcone, &map, state->device.threads);
        status = bf_write_healpix_map(state, bf_numbered_name("shell", shell, "fits").text, &map);
    }
    bf_release(map.values);
    return status;
}

bf_status bf_write_cone_maps(const bf_lightcone *lightcone, bf_state *state) {
    const bf_schedule *schedule = &state->schedule;
    step_plans *plans =
        bf_allocate(1, sizeof *plans + (size_t)schedule->step_count * sizeof plans->steps[0],
                    "the light cone's steps");
    if (plans == NULL) {
        return BF_FAILED;
    }
    for (int step = 0; step < schedule->step_count; step++) {
        bf_cone cone;
        if (bf_stretch_of_step(lightcone, state->growth, &schedule->steps[step], &cone)) {
            plans->steps[plans->count].number = step + 1;
            plans->steps[plans->count++].plan = bf_cone_counts_plan(lightcone, state, &cone);
        }
    }
    bf_status status = write_wedge(lightcone, state, plans);
    for (int shell = 0; shell < lightcone->shell_count && status == BF_OK; shell++) {
        status = write_shell(lightcone, state, plans, shell);
    }
    bf_release(plans);
    return status;
}
