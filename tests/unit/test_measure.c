/* Measurements when memory runs out: each allocation fails in turn, on both back ends. */
#include "analysis/linear_bins.h"
#include "base/memory.h"
#include "heard.h"
#include "output/files.h"
#include "output/output.h"
#include "testing.h"

#include <stdio.h>
#include <stdlib.h>

enum { SIDE = 8 };

static char folder[] = "/tmp/bullfrog-measure-XXXXXX";
static bf_state simulation;
static const bf_output *output;
static const char *table_name;

/* Plans the output and, unless it is only to enter its demand, writes it. */
static bf_status use_output(bool writes) {
    void *own = bf_allocate(1, output->own_bytes, "an output");
    bf_status status = own == NULL ? BF_FAILED : output->plan(own, &simulation);
    if (status == BF_OK && writes) {
        status = output->write(own, &simulation, 0);
    } else if (status == BF_OK) {
        const bf_demand demand = output->demand(own, &simulation);
        bf_state_need(&simulation, &demand);
    }
    bf_release(own);
    return status;
}

static bf_status observe(void) {
    return use_output(true);
}

static bf_status measure_halos(void) {
    bf_table *table = NULL;
    const bf_status status = bf_halos_output.measure(&simulation, "halos", &table);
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
    const bf_output *const outputs[] = {&bf_power_output, &bf_multipoles_output,
                                        &bf_bispectrum_output, &bf_halos_output};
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
    assert_ok(bf_state_open_device(&simulation));
    const bf_demand linear = bf_linear_bins_demand(&simulation);
    bf_state_need(&simulation, &linear);
    for (size_t i = 0; i < sizeof outputs / sizeof outputs[0]; i++) {
        output = outputs[i];
        assert_ok(use_output(false));
    }
    assert_ok(bf_state_start(&simulation));
    const size_t planned = simulation.device.held_bytes;
    for (size_t i = 0; i < sizeof outputs / sizeof outputs[0]; i++) {
        output = outputs[i];
        assert_ok(observe());
        require_clean_allocation_failures(output == &bf_halos_output ? measure_halos : observe);
    }
    assert_int_equal(simulation.device.held_bytes, planned);
}

static void on_the_cpu(void **state) {
    (void)state;
    fail_each_allocation("cpu", false);
    output = &bf_snapshot_output;
    assert_ok(observe());
    const char *const names[] = {"power", "multipoles", "bispectrum"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        table_name = names[i];
        require_clean_allocation_failures(measure_file);
    }
    table_name = "halos";
    assert_fails(measure_file(), BF_BAD_INPUT, "choose power, multipoles or bispectrum");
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

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_the_cpu),
        cmocka_unit_test(on_cuda_from_a_field),
    };
    if (mkdtemp(folder) == NULL) {
        return 1;
    }
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return failed + remove_tree(folder);
}
