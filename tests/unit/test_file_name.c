#include "testing.h"

#include "input/file_name.h"

#include <math.h>

static void a_redshift_is_read_in_every_spelling(void **state) {
    (void)state;
    static const struct {
        const char *name;
        double redshift;
    } cases[] = {
        {"Pk_mm_z=0.500.txt", 0.5},
        {"z9/pk_z0.5.dat", 0.5},
        {"pk_z_0.5", 0.5},
        {"pk-z0p5.txt", 0.5},
        {"Pk Z = 0,5.csv", 0.5},
        {"Pkz0.5.txt", 0.5},
        {"pk_redshift_2.txt", 2},
        {"planck_transfer_z50.000.dat", 50},
        {"camb_matterpower_z49.dat", 49},
        {"L1000N512z127.hdf5", 127},
        {"snap_028_z000p503.hdf5", 0.503},
        {"pk_z00.txt", 0},
        {"delta_z0_256.npy", 0},
        {"z0_pk.dat", 0},
        {"pk_z1e2.txt", 100},
        {"pk_a=0.25.txt", 3},
        {"pk_a=1.txt", 0},
        {"Plinz0.5.txt", 0.5},
        {"matterpowerz0p5.dat", 0.5},
        {"deltaz=2.npy", 2},
        {"deltaz0.npy", 0},
        {"pk_zeff0.5.txt", 0.5},
        {"pk_z_lin=2.txt", 2},
        {"pk_z.5.txt", 0.5},
        {"pk_z=.25.txt", 0.25},
        {"pk.z.1.5.txt", 1.5},
        {"pk_z0d5.txt", 0.5},
        {"pk_z1dot25.txt", 1.25},
        {"Gomez2_z0.5.txt", 0.5},
        {"field_a0p5_z1.npy", 1},
    };
    for (size_t i = 0; i < sizeof cases / sizeof cases[0]; i++) {
        assert_near(bf_redshift_in_name(cases[i].name), cases[i].redshift, 1e-12);
        assert_false(bf_redshift_in_name_is_unclear(cases[i].name));
    }
}

static void other_numbers_are_no_redshift(void **state) {
    (void)state;
    static const char *const names[] = {
        "",
        "z",
        "z=0.5/pk.txt",
        "pk_wa0.5.txt",
        "pk_w_a=0.5.txt",
        "run_a1.dat",
        "nz256.npy",
        "pk_zmax2.txt",
        "pk_sigma0.8.txt",
        "pk_A0.5.txt",
        "tmp_z3x.txt",
        "pk_a2.1.txt",
        "z2024.txt",
        "quartz2.txt",
        "xyz1.0.txt",
        "Mpc_hz0.5.txt",
        "pk_dz0.1.txt",
        "pk.txt.gz.1",
        "delta.npz.1",
        "pk_zmax0.5.txt",
        "zoom0.5.npy",
        "size0.5.npy",
        "pk_a.5.txt",
    };
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        assert_true(isnan(bf_redshift_in_name(names[i])));
        assert_false(bf_redshift_in_name_is_unclear(names[i]));
    }
}

static void an_unclear_redshift_is_not_guessed(void **state) {
    (void)state;
    static const char *const names[] = {"run_z1_pk.dat", "z2_tk.dat",     "pk_z05.txt",
                                        "pk_z0_5.txt",   "pk_z0.5-1.txt", "pk_z49_to_z0.txt",
                                        "Plinz1.txt",    "pk_z.49.txt",   "pk_z0e5.txt"};
    for (size_t i = 0; i < sizeof names / sizeof names[0]; i++) {
        assert_true(isnan(bf_redshift_in_name(names[i])));
        assert_true(bf_redshift_in_name_is_unclear(names[i]));
    }
}

static void a_folder_is_read_apart(void **state) {
    (void)state;
    assert_near(bf_redshift_in_folder("z0.5/pk.txt"), 0.5, 1e-12);
    assert_near(bf_redshift_in_folder("/z2/z=0.5/camb/pk_z1.txt"), 0.5, 1e-12);
    assert_near(bf_redshift_in_folder("z0.5/z0/pk.txt"), 0.0, 1e-12);
    assert_true(isnan(bf_redshift_in_folder("/z2/tables/camb/pk.txt")));
    assert_true(isnan(bf_redshift_in_folder("/pk_z1.txt")));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_redshift_is_read_in_every_spelling),
        cmocka_unit_test(other_numbers_are_no_redshift),
        cmocka_unit_test(an_unclear_redshift_is_not_guessed),
        cmocka_unit_test(a_folder_is_read_apart),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
