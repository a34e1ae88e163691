/* Measurements when memory runs out: each allocation fails in turn, on both back ends. */
#include "analysis/measure.h"
#include "heard.h"
#include "output/files.h"
#include "output/observers.h"
#include "output/snapshot.h"
#include "testing.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 8 };

static char folder[] = "/tmp/bullfrog-measure-XXXXXX";
static bf_state simulation;
static bf_observer_maker maker;
static const char *table_name;

static bf_status observe(void) {
    bf_observer observer = {0};
    bf_status status = maker(&simulation, &observer);
    if (status == BF_OK) {
        status = observer.output(observer.self, &simulation, 0);
    }
    if (observer.destroy != NULL) {
        observer.destroy(observer.self, &simulation);
    }
    return status;
}

static bf_status measure_halos(void) {
    bf_table *table = NULL;
    const bf_status status = bf_measure(&simulation, &(bf_linear_bins){0}, "halos", &table);
    assert_true(status == BF_OK ? bf_table_rows(table) > 0 : table == NULL);
    bf_table_destroy(table);
    return status;
}

static bf_status measure_file(void) {
    const bf_path_name path = bf_path_in(folder, "snapshot_000.hdf5");
    const char *cross = table_name[0] == 'b' ? NULL : path.text;
    bf_table *table = NULL;
    const bf_status status =
        bf_snapshot_table(simulation.config, table_name, path.text, cross, NULL, NULL, &table);
    assert_true(status == BF_OK ? bf_table_rows(table) > 0 : table == NULL);
    bf_table_destroy(table);
    return status;
}

static void fail_each_allocation(const char *backend, bool with_field) {
    static double field[SIDE * SIDE * SIDE];
    const bf_observer_maker makers[] = {bf_power_observer, bf_multipoles_observer,
                                        bf_bispectrum_observer, bf_halos_observer};
    bf_config *config = config_with("box.size = 10\nbox.particles = 8\ntime.integrator = lpt\n"
                                    "output.multipoles = true\noutput.bispectrum = true\n"
                                    "output.halos = true\nhalos.min_particles = 2\n"
                                    "bispectrum.bin_width = 1\nrun.threads = 2\n");
    assert_ok(bf_config_set(config, "run.backend", backend));
    assert_ok(bf_config_set(config, "output.directory", folder));
    uint64_t seed = 1;
    for (int i = 0; i < SIDE * SIDE * SIDE; i++) {
        field[i] = 8.0 * next_uniform(&seed);
    }
    assert_ok(with_field ? bf_config_set_field(config, field, SIDE) : BF_OK);
    assert_ok(bf_state_plan(&simulation, config, (bf_reporter){0}));
    bf_config_destroy(config);
    for (size_t i = 0; i < sizeof makers / sizeof makers[0]; i++) {
        bf_observer observer = {0};
        assert_ok(makers[i](&simulation, &observer));
        bf_state_need(&simulation, &observer.demand);
        if (observer.destroy != NULL) {
            observer.destroy(observer.self, &simulation);
        }
    }
    assert_ok(bf_state_start(&simulation));
    const size_t planned = simulation.device.held_bytes;
    for (size_t i = 0; i < sizeof makers / sizeof makers[0]; i++) {
        maker = makers[i];
        assert_ok(observe());
        require_clean_allocation_failures(maker == bf_halos_observer ? measure_halos : observe);
    }
    assert_int_equal(simulation.device.held_bytes, planned);
}

static void on_the_cpu(void **state) {
    (void)state;
    fail_each_allocation("cpu", false);
    maker = bf_snapshot_observer;
    assert_ok(observe());
    const char *const names[] = {"power", "multipoles", "bispectrum"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        table_name = names[i];
        require_clean_allocation_failures(measure_file);
    }
    table_name = "halos";
    assert_fails(measure_file(), BF_BAD_INPUT, "take power, multipoles or bispectrum");
    bf_state_destroy(&simulation);
}

static void on_cuda_from_a_field(void **state) {
    (void)state;
    if (getenv("BULLFROG_CUDA_MODULE") == NULL) {
        skip();
    }
    fail_each_allocation("cuda", true);
    bf_state_destroy(&simulation);
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *walk) {
    (void)facts, (void)kind, (void)walk;
    return remove(path);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_cpu),
        cmocka_unit_test(on_cuda_from_a_field),
    };
    if (mkdtemp(folder) == NULL) {
        return 1;
    }
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return failed + (nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS) != 0);
}
