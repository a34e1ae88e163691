/* Whole runs through the public interface: failing allocations and particles, counts past 2^32. */
#include "api/simulation.h"
#include "base/memory.h"
#include "heard.h"
#include "output/snapshot.h"
#include "testing.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static char folder[] = "test_run_XXXXXX";
static bf_config *config;
static int steps_heard;

static void configure(const char *settings) {
    bf_config_destroy(config);
    config = config_with(settings);
    assert_ok(bf_config_set(config, "output.directory", folder));
    assert_ok(bf_config_set(config, "run.backend", "cpu"));
    assert_ok(bf_config_set(config, "run.threads", "1"));
}

static int stop_after_a_step(const bf_event *event, void *user) {
    (void)user;
    return event->kind == BF_EVENT_PROGRESS && ++steps_heard == 2; /* the first is the start */
}

static bf_status create_and_run(void) {
    bf_simulation *simulation = NULL;
    bf_status status = bf_simulation_create(config, NULL, NULL, &simulation);
    if (status == BF_OK) {
        status = bf_simulation_run(simulation, BF_RUN_OVERWRITE);
    }
    bf_simulation_destroy(simulation);
    return status;
}

/* Keeps the simulation between attempts, since planning one costs more than its run. */
static void fail_each_allocation(bf_status (*call)(bf_simulation *), bf_listener listener) {
    const int64_t live = bf_live_allocations();
    bf_simulation *simulation = NULL;
    assert_ok(bf_simulation_create(config, listener, NULL, &simulation));
    for (int64_t successes = 0;; successes++) {
        bf_fail_allocation_after(successes);
        const bf_status status = call(simulation);
        if (bf_fail_allocation_after(-1) >= 0) {
            assert_ok(status);
            assert_true(successes > 0);
            break;
        }
        assert_fails(status, BF_FAILED, "out of memory");
        bf_device *device = &simulation->state.device;
        if (device->context != NULL && bf_device_finish(device) != BF_OK) { /* it stays failed */
            bf_simulation_destroy(simulation);
            assert_ok(bf_simulation_create(config, listener, NULL, &simulation));
        }
    }
    bf_simulation_destroy(simulation);
    assert_int_equal(bf_live_allocations(), live);
}

static bf_status stop_and_resume_twice(bf_simulation *simulation) {
    steps_heard = 0;
    bf_status status = bf_simulation_run(simulation, BF_RUN_OVERWRITE);
    assert_int_not_equal(status, BF_OK);
    if (status == BF_STOPPED) {
        status = bf_simulation_run(simulation, BF_RUN_RESUME);
    }
    return status == BF_OK ? bf_simulation_run(simulation, BF_RUN_RESUME) : status;
}

static bf_status read_every_result(bf_simulation *simulation) {
    static const char *const names[] = {"steps",         "memory",        "timing",     "linear",
                                        "power",         "multipoles",    "bispectrum", "halos",
                                        "mass_function", "shell_crossing"};
    static double values[16 * 16 * 16];
    bf_status status = bf_simulation_run(simulation, BF_RUN_NO_FILES);
    for (size_t i = 0; i < sizeof names / sizeof names[0] && status == BF_OK; i++) {
        bf_table *table = NULL;
        status = bf_simulation_table(simulation, names[i], &table);
        bf_table_destroy(table);
    }
    if (status == BF_OK) {
        status = bf_simulation_particles(simulation, values, NULL, NULL);
    }
    return status == BF_OK ? bf_simulation_density(simulation, 16, values) : status;
}

#define SMALL "box.particles = 8\nbox.size = 16\ntime.steps = 2\nforce.suppress_until = off\n"
#define STATISTICS "halos.min_particles = 2\nbispectrum.bin_width = 1\n"

static void each_allocation_can_fail_with_all_outputs_on(void **unused) {
    (void)unused;
    configure(SMALL STATISTICS
              "output.density = true\noutput.multipoles = true\n"
              "output.bispectrum = true\noutput.halos = true\n"
              "output.lightcone = true\nlightcone.nside = 2\nlightcone.shells = 2\n");
    require_clean_allocation_failures(create_and_run);
}

static void each_allocation_can_fail_across_a_checkpoint(void **unused) {
    (void)unused;
    configure(SMALL "time.integrator = cola\nic.redshift = 9\noutput.slice = false\n"
                    "output.power = false\n");
    fail_each_allocation(stop_and_resume_twice, stop_after_a_step);
}

static void each_allocation_can_fail_in_reading_results(void **unused) {
    (void)unused;
    configure(SMALL STATISTICS);
    fail_each_allocation(read_every_result, NULL);
}

typedef struct {
    bf_simulation *simulation;
    int step;
} accident;

static int spoil_a_velocity(const bf_event *event, void *user) {
    const accident *planned = user;
    if (event->kind == BF_EVENT_PROGRESS && event->step == planned->step) {
        const bf_state *state = &planned->simulation->state;
        state->device.backend->upload(state->device.context, state->vectors[BF_VELOCITY][BF_Y] + 77,
                                      &(double){NAN}, 1);
    }
    return 0;
}

static void a_particle_that_is_not_finite_stops_the_run(void **unused) {
    (void)unused;
    configure(SMALL);
    const int backends = getenv("BULLFROG_CUDA_MODULE") != NULL ? 2 : 1;
    for (int backend = 0; backend < backends; backend++) {
        assert_ok(bf_config_set(config, "run.backend", backend == 0 ? "cpu" : "cuda"));
        for (accident planned = {0}; planned.step <= 2; planned.step++) {
            assert_ok(
                bf_simulation_create(config, spoil_a_velocity, &planned, &planned.simulation));
            assert_fails(bf_simulation_run(planned.simulation, BF_RUN_OVERWRITE), BF_FAILED,
                         "not finite");
            assert_int_not_equal(access(bf_path_in(folder, "snapshot_000.hdf5").text, F_OK), 0);
            bf_simulation_destroy(planned.simulation);
        }
    }
}

static uint64_t dark_matter_count(hid_t file, const char *name) {
    uint64_t counts[6] = {0};
    const hid_t header = H5Gopen2(file, "Header", H5P_DEFAULT);
    const hid_t attribute = H5Aopen(header, name, H5P_DEFAULT);
    assert_true(H5Aread(attribute, H5T_NATIVE_UINT64, counts) >= 0);
    H5Aclose(attribute);
    H5Gclose(header);
    return counts[1];
}

static void the_header_counts_2048_cubed(void **unused) {
    (void)unused;
    const uint64_t count = (uint64_t)1 << 33;
    configure("box.particles = 2048\nbox.size = 2000\n");
    bf_simulation *simulation = NULL;
    assert_ok(bf_simulation_create(config, NULL, NULL, &simulation));
    assert_ok(bf_state_open_device(&simulation->state));
    bf_hdf5 out;
    bf_hdf5_begin(&out, &simulation->state, "frame.hdf5", 1);
    bf_write_snapshot_frame(&out, &simulation->state);
    assert_ok(bf_hdf5_finish(&out, BF_OK));
    bf_simulation_destroy(simulation);

    const hid_t file = H5Fopen(out.file.path.text, H5F_ACC_RDONLY, H5P_DEFAULT);
    assert_int_equal(dark_matter_count(file, "NumPart_ThisFile"), count);
    assert_int_equal(dark_matter_count(file, "NumPart_Total"), count);
    assert_int_equal(dark_matter_count(file, "NumPart_Total_HighWord"), 0);
    const hid_t ids = H5Dopen2(file, "PartType1/ParticleIDs", H5P_DEFAULT);
    const hid_t type = H5Dget_type(ids), space = H5Dget_space(ids);
    assert_int_equal(H5Tget_size(type), 8);
    assert_int_equal(H5Sget_simple_extent_npoints(space), count);
    H5Sclose(space);
    H5Tclose(type);
    H5Dclose(ids);
    H5Fclose(file);
}

static int make_folder(void **unused) {
    (void)unused;
    return mkdtemp(folder) == NULL;
}

static int remove_folder(void **unused) {
    (void)unused;
    bf_config_destroy(config);
    return remove_tree(folder);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_allocation_can_fail_with_all_outputs_on),
        cmocka_unit_test(each_allocation_can_fail_across_a_checkpoint),
        cmocka_unit_test(each_allocation_can_fail_in_reading_results),
        cmocka_unit_test(a_particle_that_is_not_finite_stops_the_run),
        cmocka_unit_test(the_header_counts_2048_cubed),
    };
    return cmocka_run_group_tests(tests, make_folder, remove_folder);
}
