#include "output/lightcone_maps.h"

#include "base/memory.h"
#include "input/hdf5_read.h"
#include "internal/portable.h"
#include "output/healpix_file.h"
#include "output/picture.h"

#include <stdio.h>

#define SHELLS "Counts/Shells"
#define WEDGE "Counts/Wedge"

void bf_cone_counts_write(const bf_cone_counts *counts, bf_hdf5 *out) {
    const int64_t side = counts->wedge_side;
    bf_hdf5_group(out, "Counts");
    bf_hdf5_dataset(out, WEDGE, H5T_NATIVE_UINT64, 3, (int64_t[]){1, side, side});
    bf_hdf5_rows(out, WEDGE, 0, 1, H5T_NATIVE_UINT64, counts->wedge);
    if (counts->shell_count > 0) {
        bf_hdf5_dataset(out, SHELLS, H5T_NATIVE_UINT64, 2,
                        (int64_t[]){counts->shell_count, counts->pixels});
        bf_hdf5_integer(out, SHELLS, "FirstShell", counts->first_shell);
        bf_hdf5_rows(out, SHELLS, 0, counts->shell_count, H5T_NATIVE_UINT64, counts->shells);
    }
}

/* HDF5 widens the 32-bit counts of a file of format 1. */
static bf_status add_stored(const bf_state *state, int step, const char *dataset, int row,
                            int64_t count, double *sum) {
    const bf_path_name path = bf_path_in(state->config->output.directory,
                                         bf_numbered_name("lightcone", step, "hdf5").text);
    uint64_t *stored = bf_allocate((size_t)count, sizeof *stored, "a step's counts");
    if (stored == NULL) {
        return BF_FAILED;
    }
    hid_t file = H5I_INVALID_HID;
    hsize_t shape[3] = {0};
    bf_status status = bf_hdf5_open(path.text, &file);
    const int rank = status == BF_OK ? bf_hdf5_read_shape(file, dataset, shape) : 0;
    if (status == BF_OK) {
        status = rank >= 2 && shape[1] * (rank == 3 ? shape[2] : 1) == (hsize_t)count
                     ? bf_hdf5_read_rows(file, dataset, row, 1, H5T_NATIVE_UINT64, stored)
                     : BF_FAIL(BF_FAILED, "its counts are not this run's");
    }
    for (int64_t i = 0; i < count; i++) {
        sum[i] += stored[i];
    }
    bf_hdf5_close(&file);
    bf_release(stored);
    return status == BF_OK ? BF_OK
                           : BF_FAIL(BF_FAILED,
                                     "%s: %s; the maps are summed from it, so put it back "
                                     "and run with --resume, or start again",
                                     path.text, bf_last_error());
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
                 1.0 / lightcone->farthest.a - 1.0, bf_wedge_width(lightcone),
                 BF_WEDGE_DEPTH * bf_wedge_width(lightcone) / (double)side);
        bf_normalise_wedge(lightcone, map, side);
        status = bf_write_picture(state, "wedge.png", title, map, side);
    }
    bf_release(map);
    return status;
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
        .mean_count = volume / (double)pixels / pow(bf_particle_spacing(state), 3),
    };
    bf_status status = map.values == NULL ? BF_FAILED : BF_OK;
    for (int i = 0; i < plans->count && status == BF_OK; i++) {
        const int row = shell - plans->steps[i].plan.first_shell;
        if (row >= 0 && row < plans->steps[i].plan.shell_count) {
            status = add_stored(state, plans->steps[i].number, SHELLS, row, pixels, map.values);
        }
    }
    if (status == BF_OK) {
        bf_shell_contrast(lightcone, map.nside, map.mean_count, map.values, state->device.threads);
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
        if (bf_cone_segment(lightcone, state->growth, &schedule->steps[step], &cone)) {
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
