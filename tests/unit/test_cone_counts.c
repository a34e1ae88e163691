/* A light cone's counters past 2^32. */
#include "analysis/lightcone_counts.h"
#include "testing.h"

static void a_full_32_bit_count_goes_on_counting(void **unused) {
    (void)unused;
    enum { CROSSINGS = 100, PIXELS = 12, SIDE = 2 };
    static const bf_lightcone cone = {.direction = {0.0, 0.0, 1.0},
                                      .half_angle = 3.141592653589793,
                                      .far_radius = 10.0,
                                      .shell_count = 1,
                                      .edges = {0.0, 10.0}};
    bf_cone_counts counts = {.lightcone = &cone,
                             .nside = 1,
                             .pixels = PIXELS,
                             .shell_count = 1,
                             .wedge_side = SIDE,
                             .across = {1.0, 0.0, 0.0},
                             .normal = {0.0, 1.0, 0.0}};
    assert_ok(bf_cone_counts_allocate(&counts));
    /* In HEALPix's first pixel, and in the wedge's upper right. */
    bf_crossing crossings[CROSSINGS];
    for (int i = 0; i < CROSSINGS; i++) {
        crossings[i] = (bf_crossing){.position = {1.0, 1.0, 5.0}};
    }
    counts.shells[0] = counts.wedge[1] = UINT32_MAX;
    bf_cone_counts_add(&counts, crossings, CROSSINGS, 2);
    assert_int_equal(counts.shells[0], (uint64_t)UINT32_MAX + CROSSINGS);
    assert_int_equal(counts.wedge[1], (uint64_t)UINT32_MAX + CROSSINGS);
    bf_cone_counts_release(&counts);
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_full_32_bit_count_goes_on_counting)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
