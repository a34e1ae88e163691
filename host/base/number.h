/* Numbers to and from text, with a decimal point whatever the locale. */
#ifndef BF_BASE_NUMBER_H
#define BF_BASE_NUMBER_H

#include <stddef.h>

/* Reads the finite decimal number that the text opens with, and gives its length: 0 if there is
 * none. Fortran's exponents, 1.5D+02 and 0.15-100, are understood. */
size_t bf_scan_number(const char *text, double *value);

typedef struct {
    char text[32];
} bf_digits;

/* The shortest form that reads back as the same bits. */
bf_digits bf_format_number(double value);

#endif
