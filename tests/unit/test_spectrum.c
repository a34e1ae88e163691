/* The tables' origins are in data/tables/README.md. The expected values are rows of the files that
 * CAMB and CLASS wrote, scaled to z = 0 outside this program. */
#include "heard.h"
#include "testing.h"

#include "cosmology/eisenstein_hu.h"
#include "cosmology/spectrum.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CAMB_Z0 "../../../configs/camb_matterpower_z0.dat"

typedef struct {
    const char *file, *keys;
    const char *words; /* in the refusal if sigma8 is 0, else in the note */
    double sigma8, rows[3][2];
} table_case;

static bf_growth *growth;

static int make_growth(void **state) {
    (void)state;
    return (int)bf_growth_create(&(bf_background){.omega_m = 0.302, .w0 = -1.0}, &growth);
}

static int destroy_growth(void **state) {
    (void)state;
    bf_growth_destroy(growth);
    return 0;
}

static bf_status create(const char *settings, heard *messages, bf_spectrum **spectrum) {
    bf_config *config = config_with(settings);
    bf_reporter reporter = listen_into(messages);
    const bf_status status = bf_spectrum_create(config, growth, &reporter, spectrum);
    bf_config_destroy(config);
    return status;
}

static void the_fit_matches_colossus(void **state) {
    (void)state;
    heard messages;
    bf_spectrum *spectrum = NULL;
    assert_ok(create("", &messages, &spectrum));
    const bf_eisenstein_hu fit = bf_eisenstein_hu_fit(0.302, 0.049, 0.677);
    FILE *file = fopen(TEST_DATA "/tables/eisenstein_hu.csv", "r");
    char line[128];
    int rows = 0;
    assert_non_null(fgets(line, sizeof line, file));
    for (char *at = NULL; fgets(line, sizeof line, file) != NULL; rows++) {
        const double k = strtod(line, &at), transfer = strtod(at + 1, &at);
        assert_near(bf_eisenstein_hu_transfer(&fit, k) / transfer, 1.0, 1e-5);
        assert_near(bf_spectrum_at(spectrum, k) / strtod(at + 1, NULL), 1.0, 1e-4);
    }
    assert_int_equal(rows, 25);
    fclose(file);
    bf_spectrum_destroy(spectrum);
}

/* The paper's equation 29, which the full fit must reduce to. */
static void the_fit_needs_no_baryons(void **state) {
    (void)state;
    const bf_eisenstein_hu fit = bf_eisenstein_hu_fit(1.0, 0.0, 0.5);
    const double q = 0.3 * pow(2.7255 / 2.7, 2) / 0.5, logarithm = log(2.0 * M_E + 1.8 * q);
    const double expected = logarithm / (logarithm + (14.2 + 731.0 / (1.0 + 62.5 * q)) * q * q);
    assert_near(bf_eisenstein_hu_transfer(&fit, 0.3) / expected, 1.0, 0.03);
}

static void check_table(const char *folder, const table_case *table) {
    char settings[2 * BF_PATH_SIZE];
    snprintf(settings, sizeof settings, "ic.spectrum = %s/%s\n%s", folder, table->file,
             table->keys);
    heard messages;
    bf_spectrum *spectrum = NULL;
    const bf_status status = create(settings, &messages, &spectrum);
    if (table->sigma8 == 0.0) {
        assert_fails(status, BF_BAD_INPUT, table->words);
        assert_fails(status, BF_BAD_INPUT, table->file + strspn(table->file, "./"));
        return;
    }
    assert_ok(status);
    assert_non_null(strstr(messages.notes, table->words));
    assert_near(bf_spectrum_sigma8(spectrum), table->sigma8, 2e-4);
    for (int i = 0; i < 3; i++) {
        assert_near(bf_spectrum_at(spectrum, table->rows[i][0]) / table->rows[i][1], 1.0, 3e-3);
    }
    if (strstr(table->file, "z49") != NULL) {
        assert_non_null(strstr(messages.warnings, "2% high in power"));
    } else {
        assert_string_equal(messages.warnings, "");
    }
    bf_spectrum_destroy(spectrum);
}

static void tables_from_camb_and_class(void **state) {
    (void)state;
    static const table_case cases[] = {
        {CAMB_Z0,
         "",
         "CAMB power spectrum",
         0.8151,
         {{0.0099484, 23391}, {0.099227, 5573.1}, {1.0097, 65.281}}},
        {"camb_matterpower_z49.dat",
         "",
         "redshift 49 (from its name)",
         0.8230,
         {{0.0099484, 23764}, {0.099227, 5681.8}, {1.0097, 66.555}}},
        {"camb_transfer_z0.dat",
         "",
         "column 7 (total)",
         0.8150,
         {{0.009918, 23355}, {0.099064, 5587.2}, {0.98875, 68.491}}},
        {"class_pk_z0.dat",
         "",
         "CLASS power spectrum",
         0.8150,
         {{0.010315, 23704}, {0.10117, 5395.8}, {1.0592, 58.424}}},
        {"class_pk_z49.dat",
         "",
         "redshift 49",
         0.8229,
         {{0.010315, 24088}, {0.10117, 5501.7}, {1.0592, 59.568}}},
        {"class_tk_z0.dat",
         "",
         "column 6 (d_m)",
         0.8150,
         {{0.010315, 23704}, {0.10117, 5395.8}, {1.0592, 58.424}}},
        {"class_tk_camb_format_z0.dat",
         "",
         "CLASS transfer function, column 7",
         0.8150,
         {{0.010315, 23704}, {0.10117, 5395.8}, {1.0592, 58.424}}},
        {"camb_matterpower_z49.dat", "ic.spectrum_redshift = 0", .words = "sigma8 = 0.021"},
        {"class_pk_z49.dat", "ic.spectrum_redshift = 0", .words = "contradicts the file"},
        {"class_pk_z0.dat", "ic.spectrum_k_unit = 1/Mpc", .words = "contradicts the file"},
        {"class_pk_z0.dat", "box.size = 0.5", .words = "covers k from"},
        {CAMB_Z0, "box.size = 1e5", .words = "a smaller box"},
        {"missing.dat", "", .words = "No such file"},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        check_table(TEST_DATA "/tables", &cases[i]);
    }
}

static void tables_from_other_projects(void **state) {
    (void)state;
    static const table_case cases[] = {
        {"fastpm_powerspec_z0.txt",
         "",
         "power spectrum",
         0.8159,
         {{0.010004, 22399}, {0.099783, 5528.3}, {0.99525, 68.539}}},
        {"camb_transfer_7col_noheader.dat",
         "",
         "CAMB transfer function",
         0.8150,
         {{0.0099902, 21855}, {0.099644, 5527.3}, {1.0039, 67.126}}},
        {"mpgenic_log10k_log10P_wmap9.txt",
         "cosmology.sigma8 = 0.81",
         "log k and log P",
         0.81,
         {{0.0099484, 24180}, {0.099227, 5511.1}, {1.0097, 62.973}}},
        {"mpgenic_log10k_log10P_wmap9.txt", "", .words = "sigma8 = 0.0068"},
        {"class_tk_newtonian_gauge_z100.dat", "", .words = "Newtonian gauge"},
        {"class_tk_stale_header_z99.dat", "",
         .words = "18 column names but the data has 16 columns"},
    };
    const char *folder = getenv("BULLFROG_PUBLIC_TABLES");
    if (folder == NULL) {
        skip();
    }
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        check_table(folder, &cases[i]);
    }
}

/* For P = A / k^2, sigma^2 = 3 A / (10 pi R). */
static void a_power_law_is_exact(void **state) {
    (void)state;
    double k[12], power[12];
    for (int i = 0; i < 12; i++) {
        k[i] = pow(10.0, 3 - i);
        power[i] = 60.0 / (k[i] * k[i]);
    }
    bf_config *config = config_with("");
    bf_spectrum *spectrum = NULL;
    assert_ok(bf_config_set_spectrum(config, k, power, 12));
    assert_ok(bf_spectrum_create(config, growth, NULL, &spectrum));
    assert_near(bf_spectrum_at(spectrum, 0.37) * 0.37 * 0.37, 60.0, 1e-11);
    assert_near(bf_spectrum_sigma8(spectrum), sqrt(18.0 / (8.0 * M_PI)), 1e-6);
    assert_true(isnan(bf_spectrum_at(spectrum, 1001.0)));
    bf_spectrum_destroy(spectrum);
    bf_config_destroy(config);
}

static bf_config *fallible_config;

static bf_status use_a_table(void) {
    bf_spectrum *spectrum = NULL;
    bf_table *table = NULL;
    bf_status status = bf_spectrum_create(fallible_config, growth, NULL, &spectrum);
    status = status != BF_OK ? status : bf_spectrum_table(spectrum, &table);
    bf_table_destroy(table);
    bf_spectrum_destroy(spectrum);
    return status;
}

static void any_allocation_may_fail(void **state) {
    (void)state;
    fallible_config = config_with("ic.spectrum = class_pk_z0.dat");
    require_clean_allocation_failures(use_a_table);
    bf_config_destroy(fallible_config);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_fit_matches_colossus),   cmocka_unit_test(the_fit_needs_no_baryons),
        cmocka_unit_test(tables_from_camb_and_class), cmocka_unit_test(tables_from_other_projects),
        cmocka_unit_test(a_power_law_is_exact),       cmocka_unit_test(any_allocation_may_fail),
    };
    return cmocka_run_group_tests(tests, make_growth, destroy_growth);
}
