#include "base/number.h"

#include "base/process.h"
#include "base/text_file.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_NUMBER_LENGTH = 400 };

static size_t count_digits(const char *text) {
    size_t count = 0;
    while (bf_is_digit(text[count])) {
        count++;
    }
    return count;
}

static bool is_sign(char c) {
    return c == '+' || c == '-';
}

/* With a three-digit exponent Fortran leaves the letter out. */
static size_t exponent_length(const char *text, size_t decimals) {
    if (is_sign(text[0])) {
        return decimals > 0 && count_digits(text + 1) == 3 ? 4 : 0;
    }
    if (bf_lower(text[0]) != 'e' && bf_lower(text[0]) != 'd') {
        return 0;
    }
    const size_t lead = 1 + is_sign(text[1]), digits = count_digits(text + lead);
    return digits > 0 ? lead + digits : 0;
}

size_t bf_scan_number(const char *text, double *value) {
    const size_t sign = is_sign(text[0]), whole = count_digits(text + sign);
    const size_t point = text[sign + whole] == '.';
    const size_t decimals = point ? count_digits(text + sign + whole + 1) : 0;
    const size_t mantissa = sign + whole + point + decimals;
    const size_t exponent = exponent_length(text + mantissa, decimals);
    if (whole + decimals == 0 || mantissa + exponent > MAX_NUMBER_LENGTH) {
        return 0;
    }
    char standard[MAX_NUMBER_LENGTH + 2];
    memcpy(standard, text, mantissa);
    size_t length = mantissa;
    if (exponent > 0) {
        const size_t letter = !is_sign(text[mantissa]);
        standard[length++] = 'e';
        memcpy(standard + length, text + mantissa + letter, exponent - letter);
        length += exponent - letter;
    }
    standard[length] = '\0';
    BF_IN_C_LOCALE;
    *value = strtod(standard, NULL) + 0.0; /* no negative zero */
    return isfinite(*value) ? mantissa + exponent : 0;
}

bf_digits bf_format_number(double value) {
    bf_digits digits;
    BF_IN_C_LOCALE;
    for (int precision = 15; precision <= 17; precision++) {
        snprintf(digits.text, sizeof digits.text, "%.*g", precision, value);
        if (strtod(digits.text, NULL) == value) {
            break;
        }
    }
    return digits;
}
