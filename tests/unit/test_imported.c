/* The HDF5 inputs from inside: exact values, and failing allocations. */
#include "heard.h"
#include "testing.h"

#include "base/memory.h"
#include "ic/imported.h"
#include "input/cube.h"
#include "simulation/choose_device.h"
#include "snapshot_input/reader.h"

#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { SIDE = 4, COUNT = SIDE * SIDE * SIDE };

static char path[] = "imported-XXXXXX";
static bf_config *config;
static bf_device device;

static void put_number(hid_t group, const char *name, double value) {
    const hid_t space = H5Screate(H5S_SCALAR);
    const hid_t attribute =
        H5Acreate2(group, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(H5Awrite(attribute, H5T_NATIVE_DOUBLE, &value) >= 0);
    H5Aclose(attribute);
    H5Sclose(space);
}

static void put_array(hid_t group, const char *name, int rank, const hsize_t *shape,
                      const double *values) {
    const hid_t space = H5Screate_simple(rank, shape, NULL);
    const hid_t data =
        H5Dcreate2(group, name, H5T_NATIVE_DOUBLE, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    assert_true(H5Dwrite(data, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) >= 0);
    H5Dclose(data);
    H5Sclose(space);
}

/* A lattice with x fastest and no IDs, moved by -1 Mpc/h along each axis; and a cube of noise. */
static int write_inputs(void **state) {
    (void)state;
    double positions[COUNT][3], velocities[COUNT][3], noise[COUNT];
    for (int i = 0; i < COUNT; i++) {
        for (int axis = 0; axis < 3; axis++) {
            positions[i][axis] = 2e4 * (i >> 2 * axis & 3) - 1e3;
            velocities[i][axis] = i + axis;
        }
        noise[i] = i % 2 == 0 ? 1.0 : -1.0;
    }
    close(mkstemp(path));
    const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    const hid_t header = H5Gcreate2(file, "Header", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
    put_number(header, "BoxSize", 8e4);
    put_number(header, "Time", 0.25);
    H5Gclose(header);
    H5Gclose(H5Gcreate2(file, "PartType1", H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT));
    put_array(file, "PartType1/Coordinates", 2, (hsize_t[]){COUNT, 3}, positions[0]);
    put_array(file, "PartType1/Velocities", 2, (hsize_t[]){COUNT, 3}, velocities[0]);
    put_array(file, "noise", 3, (hsize_t[]){SIDE, SIDE, SIDE}, noise);
    H5Fclose(file);
    config = config_with("box.particles = 4\nic.snapshot_unit = kpc/h");
    assert_ok(bf_config_set(config, "ic.snapshot", path));
    return (int)bf_choose_device(config, BF_BACKEND_CPU, NULL, &device);
}

static int remove_inputs(void **state) {
    (void)state;
    bf_device_close(&device);
    bf_config_destroy(config);
    return remove(path);
}

static void a_range_comes_wrapped_and_in_physical_units(void **state) {
    (void)state;
    bf_snapshot_reader *reader = NULL;
    double position[3], velocity[3];
    assert_ok(bf_snapshot_reader_open(path, BF_FOR_A_START, config, NULL, &reader));
    assert_true(bf_snapshot_reader_facts(reader)->redshift == 3.0);
    assert_ok(bf_snapshot_reader_read(
        reader, 6, 1, (bf_snapshot_arrays){.positions = position, .velocities = velocity}));
    assert_near(position[0], 39.0, 1e-12);
    assert_near(position[2], 79.0, 1e-12);
    assert_near(velocity[1], 7.0 * 0.5, 1e-12);
    assert_fails(
        bf_snapshot_reader_read(reader, 6, 1, (bf_snapshot_arrays){.ids = (uint64_t[1]){0}}),
        BF_BAD_INPUT, "ParticleIDs");
    assert_fails(
        bf_snapshot_reader_read(reader, COUNT, 1, (bf_snapshot_arrays){.positions = position}),
        BF_BAD_INPUT, "only 64");
    bf_snapshot_reader_close(reader);
}

static bf_status load_everything(void) {
    static double psi[3][COUNT], v[3][COUNT];
    const bf_epoch start = {.a = 0.25, .D = 0.25, .F = 0.125};
    uint64_t *ids = NULL;
    bf_cube *cube = NULL;
    bf_status status = bf_cube_open(path, BF_CUBE_NOISE, SIDE, 80.0, &cube);
    bf_cube_close(cube);
    status = status != BF_OK ? status : bf_imported_inspect(config, NULL);
    if (status == BF_OK) {
        status = bf_imported_load(config, &start, true, &device, NULL,
                                  (double *[]){psi[0], psi[1], psi[2]},
                                  (double *[]){v[0], v[1], v[2]}, &ids);
    }
    if (status == BF_OK) { /* site (0, 0, 1) is the file's 16th particle */
        assert_int_equal(ids[1], 16);
        assert_near(psi[BF_Y][1], -1.0, 1e-12);
        assert_near(v[BF_X][1], 16.0 * 0.5 * start.a / (100.0 * start.F), 1e-15);
    }
    bf_release(ids);
    return status;
}

static void a_start_loads_or_fails_cleanly(void **state) {
    (void)state;
    require_clean_allocation_failures(load_everything);
    assert_int_equal(H5Fget_obj_count(H5F_OBJ_ALL, H5F_OBJ_FILE | H5F_OBJ_DATASET | H5F_OBJ_ATTR),
                     0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_comes_wrapped_and_in_physical_units),
        cmocka_unit_test(a_start_loads_or_fails_cleanly),
    };
    return cmocka_run_group_tests(tests, write_inputs, remove_inputs);
}
