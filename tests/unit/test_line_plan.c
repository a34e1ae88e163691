/* Lengths that are split by hand, and some that are not, against the direct sum. */
#include "testing.h"

#include "cpu/lines.h"

enum { LONGEST = 768 };

static void check_line(const bf_line_worker *worker, int sign) {
    const int64_t n = worker->n;
    bf_complex input[LONGEST];
    uint64_t seed = (uint64_t)n;
    for (int64_t j = 0; j < n; j++) {
        worker->lines[j] = input[j] = bf_complex_of(next_uniform(&seed), next_uniform(&seed));
    }
    bf_transform_line(worker, sign, worker->lines, worker->spectra);
    for (int64_t k = 0; k < n; k++) {
        bf_complex sum = {0.0, 0.0};
        for (int64_t j = 0; j < n; j++) {
            const double angle = sign * 2.0 * M_PI * (double)(j * k % n) / (double)n;
            const bf_complex term = bf_times(input[j], bf_complex_of(cos(angle), sin(angle)));
            sum = bf_complex_of(sum.re + term.re, sum.im + term.im);
        }
        assert_near(worker->spectra[k].re, sum.re, 1e-11);
        assert_near(worker->spectra[k].im, sum.im, 1e-11);
    }
}

static void lines_match_the_direct_sum(void **unused) {
    (void)unused;
    static _Alignas(64) bf_complex lines[LONGEST], spectra[LONGEST], twiddles[2 * LONGEST];
    const int64_t lengths[] = {27, 72, 96, 144, 192, 256, 288, 300, 384, LONGEST};
    for (size_t i = 0; i < sizeof lengths / sizeof lengths[0]; i++) {
        bf_line_plan plan;
        assert_true(bf_line_plan_create(&plan, lengths[i], twiddles, lines, spectra));
        const bf_line_worker worker = {&bf_kernels_baseline, &plan, lengths[i], 0, lines, spectra};
        check_line(&worker, FFTW_FORWARD);
        check_line(&worker, FFTW_BACKWARD);
        bf_line_plan_destroy(&plan);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(lines_match_the_direct_sum)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
