#include "heard.h"
#include "testing.h"

#include "base/memory.h"
#include "base/number.h"
#include "config/keys.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define COUNT(array) (sizeof(array) / sizeof(array)[0])

static void assert_value(const bf_config *config, const char *key, const char *expected) {
    char *value = NULL;
    assert_ok(bf_config_get(config, key, &value));
    assert_string_equal(value, expected);
    bf_text_destroy(value);
}

static bf_status parse(bf_config *config, const char *lines) {
    char *text = bf_duplicate(lines);
    const bf_status status = bf_config_parse(config, text, "/no/folder");
    bf_release(text);
    return status;
}

static void defaults_and_words_match_the_members(void **state) {
    (void)state;
    bf_config *config = config_with("time.integrator = lpt\nforce.gradient = fd6\n"
                                    "force.assignment = tsc\npower.assignment = ngp\n"
                                    "time.spacing = log_a\nic.spectrum_kind = class-transfer\n");
    assert_true(config->time.integrator == BF_LPT && config->force.gradient == BF_FD6);
    assert_true(config->force.assignment == BF_TSC && config->power.assignment == BF_NGP);
    assert_true(config->time.spacing == BF_SPACING_LOG_A);
    assert_true(config->ic.spectrum_kind == BF_KIND_CLASS_TRANSFER);
    assert_true(isnan(config->cosmology.sigma8) && isinf(config->ic.redshift));
    assert_true(config->run.checkpoint_interval == 3600.0 && config->force.offset == 0.25);
    assert_ok(bf_config_resolve(config));
    assert_true(config->force.mesh == 32 && config->power.mesh == 16);
    for (const bf_key *key = bf_keys; key < bf_keys + bf_key_count; key++) {
        assert_ok(bf_config_unset(config, key->name));
        assert_false(bf_config_given(config, key->name));
        if (key->default_value != NULL) {
            assert_value(config, key->name, key->default_value);
        }
    }
    assert_fails(bf_config_resolve(config), BF_BAD_INPUT, "box.size is required");
    bf_config_destroy(config);
}

static void values_are_read_as_people_write_them(void **state) {
    (void)state;
    static const char *const cases[][3] = {
        {"box.size", "1.5D+02", "150"},
        {"box.size", "250 Mpc/h", "250"},
        {"box.size", "'64'", "64"},
        {"box.particles", "8192.0", "8192"},
        {"time.steps", "1e5", "100000"},
        {"cosmology.w0", "\u22120.9", "-0.9"},
        {"time.integrator", "BullFrog_KDK", "bullfrog-kdk"},
        {"ic.fixed", "Yes", "true"},
        {"ic.redshift", "Infinity", "inf"},
        {"force.suppress_until", "none", "off"},
        {"output.redshifts", "[2, 0.5,0]", "2, 0.5, 0"},
        {"output.redshifts", "2 1\t0", "2, 1, 0"},
        {"time.boundaries", "inf, 3", "inf, 3"},
        {"lightcone.observer", "center", "centre"},
        {"run.time_limit", "90 min", "5400 s"},
        {"run.time_limit", "1-02:00:00", "26 h"},
        {"run.time_limit", "0:01:30", "90 s"},
        {"output.directory", "run #1", "run #1"},
    };
    bf_config *config = config_with("");
    for (size_t i = 0; i < COUNT(cases); i++) {
        assert_ok(bf_config_set(config, cases[i][0], cases[i][1]));
        assert_value(config, cases[i][0], cases[i][2]);
    }
    bf_config_destroy(config);
}

static void bad_lines_are_named_and_change_nothing(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"[time]\nsetps = 3", "line 3: unknown key time.setps; did you mean time.steps?"},
        {"[ic]\nsteps = 3", "did you mean time.steps?"},
        {"[cosmolgy]\nh = 0.7", "did you mean cosmology.h?"},
        {"[box]\nBoxSize = 3", "did you mean box.size?"},
        {"steps = 3", "has no section"},
        {"\nIC.Seed = 3", "line 3: ic.seed is given twice, here and on line 1"},
        {"[box] size = 3", "on a line of its own"},
        {"output.redshifts = 2,\n  1", "line 3: \"1\" is neither"},
        {"box.size = 0", "out of range"},
        {"box.size = nan", "cannot be read"},
        {"box.size = 1e999", "cannot be read"},
        {"box.size = 0x10", "cannot be read"},
        {"box.size = 2 Gpc/h", "in Mpc/h"},
        {"box.size = 80,5", "decimal point"},
        {"box.size =", "is empty"},
        {"box.particles = 15", "is odd"},
        {"time.steps = 2.5", "not a whole number"},
        {"cosmology.h = 67.7", "from 0.1 to 2"},
        {"force.assignment = ngp", "one of cic, tsc, pcs"},
        {"output.redshifts = 2;1;0", "cannot be read"},
        {"output.redshifts = 0,5 1,5", "decimal commas"},
        {"output.redshifts = 1,,0", "cannot be read"},
        {"lightcone.direction = 1, 0", "three numbers"},
        {"run.time_limit = 10:30", "H:MM:SS"},
        {"output.directory = \"a", "quotes"},
    };
    bf_config *config = config_with("");
    for (size_t i = 0; i < COUNT(cases); i++) {
        char lines[128];
        snprintf(lines, sizeof lines, "ic.seed = 5\n%s", cases[i][0]);
        assert_fails(parse(config, lines), BF_BAD_INPUT, cases[i][1]);
        assert_value(config, "ic.seed", "1");
    }
    bf_config_destroy(config);
}

static void long_lists_are_whole_or_refused(void **state) {
    (void)state;
    bf_text text = {0};
    bf_text_append(&text, "[output]\n    redshifts = 0");
    for (int i = 1; i < BF_MAX_LIST; i++) {
        bf_text_append(&text, ", %d.125", i);
    }
    bf_config *config = config_with(text.data);
    assert_int_equal(config->output.redshifts.count, BF_MAX_LIST);
    assert_true(config->output.redshifts.values[BF_MAX_LIST - 1] == BF_MAX_LIST - 0.875);
    bf_text_append(&text, ", 0.5");
    assert_fails(parse(config, text.data), BF_BAD_INPUT, "at most 4096");
    bf_release(text.data);
    bf_config_destroy(config);
}

static void contradictions_are_refused(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"ic.field = a\nic.noise = b", "ic.field and ic.noise"},
        {"ic.noise = a\nic.snapshot = b", "ic.noise and ic.snapshot"},
        {"ic.snapshot = a\ntime.integrator = cola", "needs the linear field"},
        {"cosmology.omega_b = 0.4", "below cosmology.omega_m"},
        {"output.redshifts = 1, 0, 1", "lists 1 twice"},
        {"ic.k_cutoff = 0.01", "leaves no mode"},
        {"lightcone.nside = 12", "power of two"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        bf_config *config = config_with(cases[i][0]);
        assert_fails(bf_config_resolve(config), BF_BAD_INPUT, cases[i][1]);
        bf_config_destroy(config);
    }
}

/* The record of the planned run, for bf_text_destroy. */
static char *plan_run(const char *settings, heard *messages) {
    bf_config *config = config_with(settings);
    const bf_reporter reporter = listen_into(messages);
    bf_simulation *simulation = NULL;
    char *record = NULL;
    assert_ok(bf_simulation_create(config, reporter.listener, reporter.user, &simulation));
    assert_ok(bf_config_text(bf_simulation_config(simulation), &record));
    bf_simulation_destroy(simulation);
    bf_config_destroy(config);
    return record;
}

/* Each case's record must then give the same warnings, and no others. */
static void unused_keys_and_pitfalls_get_a_warning(void **state) {
    (void)state;
    static const char *const cases[][2] = {
        {"", NULL},
        {"cosmology.omega_m = 1\noutput.snapshot = false", NULL},
        {"time.integrator = lpt\noutput.power = false", NULL},
        {"force.gradient = spectral\nforce.resample = 2", NULL},
        {"box.particles = 28", NULL},
        {"time.cola_n_lpt = 1", "time.cola_n_lpt has no effect"},
        {"ic.lpt_order = 3", "ic.lpt_order has no effect: the run starts at the Big Bang"},
        {"ic.field = ../reference/particles/field.hdf5\nic.seed = 2", "ic.seed has no effect"},
        {"time.integrator = lpt\nforce.mesh = 64", "force.mesh has no effect"},
        {"time.boundaries = 1\ntime.steps = 3", "time.steps has no effect"},
        {"time.boundaries = 1\ntime.spacing = a", "time.spacing has no effect"},
        {"time.boundaries = 1\ntime.spacing = D\ntime.integrator = cola\nic.redshift = 9", NULL},
        {"time.boundaries = 1\ntime.spacing = D\ntime.integrator = leapfrog\nic.redshift = 9",
         NULL},
        {"force.suppress_until = 0\nforce.assignment = tsc", "force.assignment has no effect"},
        {"time.boundaries = 30\nforce.assignment = tsc", "force.assignment has no effect"},
        {"halos.min_particles = 50", "output.halos is false"},
        {"power.line_of_sight = x\noutput.bispectrum = true", "power.line_of_sight has no effect"},
        {"power.line_of_sight = x\noutput.bispectrum = true\nbispectrum.redshift_space = 1", NULL},
        {"power.assignment = cic\noutput.power = false\noutput.density = true", NULL},
        {"run.device = 1\nrun.backend = cpu", "run.device has no effect"},
        {"force.deconvolve = true", "too much small-scale power"},
        {"force.mesh = 96", "resolves the particle lattice"},
        {"force.offset = 0", "use 0.25"},
        {"box.particles = 34", "32 or 36 would be faster"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        heard first, second;
        char *record = plan_run(cases[i][0], &first);
        if (cases[i][1] == NULL) {
            assert_string_equal(first.warnings, "");
        } else {
            assert_non_null(strstr(first.warnings, cases[i][1]));
        }
        bf_text_destroy(plan_run(record, &second));
        assert_string_equal(first.warnings, second.warnings);
        bf_text_destroy(record);
    }
}

static void a_changed_result_key_is_named(void **state) {
    (void)state;
    bf_config *config = config_with("ic.spectrum = 'it''s \"here\" ; #1.dat'");
    char *record = NULL;
    assert_ok(bf_config_text(config, &record));
    assert_ok(parse(config, "run.threads = 3\nrun.backend = cuda\noutput.directory = moved"));
    assert_ok(bf_config_require_same(config, record));
    assert_ok(bf_config_set_field(config, (double[]){0.0}, 1));
    assert_fails(bf_config_require_same(config, record), BF_BAD_INPUT, "ic.field is <in memory>");
    assert_ok(bf_config_set(config, "cosmology.h", "0.7"));
    assert_fails(bf_config_require_same(config, record), BF_BAD_INPUT,
                 "cosmology.h is 0.7, but the run was started with 0.677");
    bf_text_destroy(record);
    bf_config_destroy(config);
}

static void numbers_keep_their_bits_in_any_locale(void **state) {
    (void)state;
    uint64_t seed = 3;
    for (int i = 0; i < 2000; i++) {
        const double value =
            (next_uniform(&seed) - 0.5) * pow(10.0, 600.0 * next_uniform(&seed) - 300.0);
        const bf_digits digits = bf_format_number(value);
        double back = 0.0;
        assert_int_equal(bf_scan_number(digits.text, &back), strlen(digits.text));
        assert_true(back == value);
    }
    assert_string_equal(bf_format_number(0.1).text, "0.1");
    double value = 0.0;
    assert_int_equal(bf_scan_number("0.25-100", &value), 8);
    assert_true(value == 0.25e-100);
}

static bf_status use_a_config(void) {
    bf_config *config = NULL, *copy = NULL;
    char *record = NULL, *reference = NULL;
    bf_status status = bf_config_create(&config);
    status =
        status ? status : bf_config_set_spectrum(config, (double[]){1, 2}, (double[]){2, 1}, 2);
    status = status ? status : bf_config_read(config, TEST_DATA "/small.ini");
    status = status ? status : bf_config_set(config, "ic.lpt_order", "2");
    status = status ? status : bf_config_copy(config, &copy);
    status = status ? status : bf_config_resolve(copy);
    status = status ? status : bf_config_text(copy, &record);
    status = status ? status : bf_config_require_same(copy, record);
    status = status ? status : bf_config_reference(&reference);
    bf_text_destroy(reference);
    bf_text_destroy(record);
    bf_config_destroy(copy);
    bf_config_destroy(config);
    return status;
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    require_clean_allocation_failures(use_a_config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_and_words_match_the_members),
        cmocka_unit_test(values_are_read_as_people_write_them),
        cmocka_unit_test(bad_lines_are_named_and_change_nothing),
        cmocka_unit_test(long_lists_are_whole_or_refused),
        cmocka_unit_test(contradictions_are_refused),
        cmocka_unit_test(unused_keys_and_pitfalls_get_a_warning),
        cmocka_unit_test(a_changed_result_key_is_named),
        cmocka_unit_test_setup_teardown(numbers_keep_their_bits_in_any_locale, enter_decimal_comma,
                                        leave_decimal_comma),
        cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
