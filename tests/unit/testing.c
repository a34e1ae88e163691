#include "testing.h"

#include <ftw.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void check_status(bf_status status, bf_status expected, const char *words, const char *file,
                  int line) {
    if (status != expected || strstr(bf_last_error(), words) == NULL) {
        print_error("status %d and \"%s\", expected %d and \"%s\"\n", status, bf_last_error(),
                    expected, words);
        _fail(file, line);
    }
}

void check_near(double value, double expected, double tolerance, const char *file, int line) {
    if (!(fabs(value - expected) <= tolerance)) {
        print_error("%.17g is not within %g of %.17g\n", value, tolerance, expected);
        _fail(file, line);
    }
}

int enter_decimal_comma(void **state) {
    (void)state;
    if (setenv("LOCPATH", TEST_LOCALES, 1) != 0 || setlocale(LC_NUMERIC, "de_DE.UTF-8") == NULL ||
        strcmp(localeconv()->decimal_point, ",") != 0) {
        print_error("%s has no locale with a decimal comma; build bullfrog_test_locale\n",
                    TEST_LOCALES);
        return -1;
    }
    return 0;
}

int leave_decimal_comma(void **state) {
    (void)state;
    return setlocale(LC_NUMERIC, "C") == NULL ? -1 : unsetenv("LOCPATH");
}

double next_uniform(uint64_t *seed) {
    *seed = *seed * 6364136223846793005U + 1442695040888963407U;
    return (double)(*seed >> 11) * 0x1p-53;
}

static int remove_entry(const char *path, const struct stat *facts, int kind, struct FTW *place) {
    (void)facts, (void)kind, (void)place;
    return remove(path);
}

int remove_tree(const char *folder) {
    return nftw(folder, remove_entry, 4, FTW_DEPTH | FTW_PHYS) != 0;
}
