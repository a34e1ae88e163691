/* The library as a guest in another program: its locale, its error handlers, its threads, its
 * quota. */
#include "base/limits.h"
#include "heard.h"
#include "output/files.h"
#include "testing.h"

#include <gsl/gsl_errno.h>
#include <hdf5.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define SMALL                                                                                      \
    "box.size = 40.5\nbox.particles = 8\ntime.steps = 2\nrun.backend = cpu\nrun.threads = 1\n"     \
    "ic.spectrum = class_pk_z0.dat\noutput.redshifts = 0.5, 0\noutput.density = true\n"            \
    "output.halos = true\noutput.lightcone = true\nlightcone.nside = 2\n"

static char folder[] = "test_process_XXXXXX";

static bf_status run_in(const char *name, bf_listener listener, void *user) {
    bf_config *config = config_with(SMALL);
    bf_simulation *simulation = NULL;
    const bf_path_name path = bf_path_in(folder, name);
    bf_status status = bf_config_set(config, "output.directory", path.text);
    status = status ? status : bf_simulation_create(config, listener, user, &simulation);
    status = status ? status : bf_simulation_run(simulation, BF_RUN_OVERWRITE);
    bf_table *table = NULL;
    const bf_path_name snapshot = bf_path_in(path.text, "snapshot_000.hdf5");
    status = status
                 ? status
                 : bf_snapshot_table(config, "power", snapshot.text, NULL, listener, user, &table);
    bf_table_destroy(table);
    bf_simulation_destroy(simulation);
    bf_config_destroy(config);
    return status;
}

static size_t read_result(const char *name, char *bytes, size_t room) {
    FILE *file = fopen(bf_path_in(bf_path_in(folder, "locale").text, name).text, "rb");
    const size_t size = file != NULL ? fread(bytes, 1, room, file) : 0;
    assert_true(file != NULL && fclose(file) == 0 && size > 0 && size < room);
    return size;
}

static int require_own_locale(const bf_event *event, void *events) {
    char half[8];
    snprintf(half, sizeof half, "%.1f", 0.5);
    assert_string_equal(half, "0,5");
    assert_null(strstr(event->text, "0,5"));
    ++*(int *)events;
    return 0;
}

static void a_decimal_comma_changes_no_byte(void **state) {
    static const char *const names[] = {
        "power_000.txt", "mass_function_000.txt", "shell_001.fits", "slice_000.png",
        "wedge.png",     "snapshot_000.hdf5",     "config.ini"};
    enum { COUNT = sizeof names / sizeof names[0], ROOM = 1 << 19 };
    static char plain[COUNT][ROOM], again[ROOM];
    size_t sizes[COUNT];
    assert_ok(run_in("locale", NULL, NULL));
    for (int i = 0; i < COUNT; i++) {
        sizes[i] = read_result(names[i], plain[i], ROOM);
    }
    assert_int_equal(enter_decimal_comma(state), 0);
    int events = 0;
    assert_ok(run_in("locale", require_own_locale, &events));
    assert_true(events > 0);
    assert_string_equal(localeconv()->decimal_point, ",");
    for (int i = 0; i < COUNT; i++) {
        assert_int_equal(read_result(names[i], again, ROOM), sizes[i]);
        assert_memory_equal(again, plain[i], sizes[i]);
    }
}

static int errors_seen;

static void on_gsl_error(const char *reason, const char *file, int line, int number) {
    (void)reason, (void)file, (void)line, (void)number;
    errors_seen++;
}

static herr_t on_hdf5_error(hid_t stack, void *count) {
    (void)stack;
    ++*(int *)count;
    return 0;
}

static void the_hosts_error_handlers_stay_its_own(void **state) {
    (void)state;
    gsl_set_error_handler(on_gsl_error);
    H5Eset_auto2(H5E_DEFAULT, on_hdf5_error, &errors_seen);
    assert_ok(run_in("handlers", NULL, NULL));
    bf_config *config = config_with("");
    bf_table *table = NULL;
    assert_fails(bf_snapshot_table(config, "power", TEST_DATA "/reference/particles/field.hdf5",
                                   NULL, NULL, NULL, &table),
                 BF_BAD_INPUT, "field.hdf5");
    bf_config_destroy(config);
    assert_int_equal(errors_seen, 0);
    assert_true(gsl_set_error_handler(NULL) == on_gsl_error);
    assert_true(H5Fopen("no such file", H5F_ACC_RDONLY, H5P_DEFAULT) < 0);
    assert_int_equal(errors_seen, 1);
}

static void *run_often(void *name) {
    for (int i = 0; i < 8; i++) {
        if (run_in(name, NULL, NULL) != BF_OK) {
            print_error("%s\n", bf_last_error());
            return name;
        }
    }
    return NULL;
}

/* This has force where HDF5 is not thread-safe, as in `tools/test --parallel_hdf5`. */
static void each_thread_can_have_a_simulation(void **state) {
    (void)state;
    char names[][2] = {"a", "b", "c"};
    pthread_t threads[3];
    for (int i = 0; i < 3; i++) {
        assert_int_equal(pthread_create(&threads[i], NULL, run_often, names[i]), 0);
    }
    for (int i = 0; i < 3; i++) {
        void *failed = NULL;
        pthread_join(threads[i], &failed);
        assert_null(failed);
    }
}

static void put(const char *name, const char *text) {
    bf_path_name path = bf_path_in(folder, name);
    for (char *slash = strchr(path.text, '/'); slash != NULL; slash = strchr(slash + 1, '/')) {
        *slash = '\0';
        mkdir(path.text, 0777);
        *slash = '/';
    }
    FILE *file = fopen(path.text, "w");
    assert_true(file != NULL && fputs(text, file) >= 0 && fclose(file) == 0);
}

static void the_tightest_cpu_quota_counts(void **state) {
    (void)state;
    assert_true(isinf(bf_cpu_quota(folder)));
    put("proc/self/cgroup", "0::/job/step\n");
    put("sys/fs/cgroup/job/step/cpu.max", "max 100000\n");
    assert_true(isinf(bf_cpu_quota(folder)));
    put("sys/fs/cgroup/job/cpu.max", "125000 50000\n");
    assert_near(bf_cpu_quota(folder), 2.5, 0.0);

    put("proc/self/cgroup", "5:cpuset:/other\n4:cpu,cpuacct:/docker/1\n");
    put("sys/fs/cgroup/cpu/docker/1/cpu.cfs_quota_us", "-1\n");
    assert_true(isinf(bf_cpu_quota(folder)));
    put("sys/fs/cgroup/cpu/cpu.cfs_quota_us",
        "30000\n"); /* a container sees its group as the root */
    put("sys/fs/cgroup/cpu/cpu.cfs_period_us", "10000\n");
    assert_near(bf_cpu_quota(folder), 3.0, 0.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_teardown(a_decimal_comma_changes_no_byte, leave_decimal_comma),
        cmocka_unit_test(the_hosts_error_handlers_stay_its_own),
        cmocka_unit_test(each_thread_can_have_a_simulation),
        cmocka_unit_test(the_tightest_cpu_quota_counts),
    };
    if (mkdtemp(folder) == NULL) {
        return 1;
    }
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    return failed + remove_tree(folder);
}
