/* What every unit test includes: cmocka, and checks that print what they saw. */
#ifndef BF_TESTING_H
#define BF_TESTING_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "bullfrog.h"

#define assert_ok(call) check_status(call, BF_OK, "", __FILE__, __LINE__)
/* The call gives this status, and a message that holds these words. */
#define assert_fails(call, status, words) check_status(call, status, words, __FILE__, __LINE__)
#define assert_near(value, expected, tolerance)                                                    \
    check_near(value, expected, tolerance, __FILE__, __LINE__)

void check_status(bf_status status, bf_status expected, const char *words, const char *file,
                  int line);
void check_near(double value, double expected, double tolerance, const char *file, int line);

/* A setup and a teardown for cmocka. Between them the C library reads and writes numbers with a
 * decimal comma; the setup fails if it does not. */
int enter_decimal_comma(void **state);
int leave_decimal_comma(void **state);

/* A folder with all that it holds; 0 if that went well. */
int remove_tree(const char *folder);

/* A seeded stream of numbers, uniform in [0, 1). */
double next_uniform(uint64_t *seed);

#endif
