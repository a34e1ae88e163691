#include "input/file_name.h"

#include "base/number.h"
#include "base/text_file.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#define DIGITS "0123456789"

static bool is_letter(char c) {
    return bf_lower(c) >= 'a' && bf_lower(c) <= 'z';
}

/* The length of the z, redshift or a that starts here, or 0. Pkz0.5 has one, and w_a0.5 none. */
static size_t symbol_length(const char *name, const char *at) {
    const char before = at > name ? bf_lower(at[-1]) : '\0';
    if (bf_lower(*at) == 'r' && strncmp(at + 1, "edshift", 7) == 0) {
        return 8;
    }
    if (*at == 'a') {
        return !is_letter(before) && !bf_is_digit(before) &&
               !(at > name + 1 && before == '_' && bf_lower(at[-2]) == 'w');
    }
    return bf_lower(*at) == 'z' && (!is_letter(before) || before == 'k');
}

/* Of the whole number that the text opens with. */
static bool is_unclear(const char *text, size_t digits) {
    const char *rest = text + digits;
    const bool is_zero = strspn(text, "0") == digits;
    const bool is_index = strncmp(rest, "_pk", 3) == 0 || strncmp(rest, "_tk", 3) == 0;
    const bool may_go_on = digits == 1 && (*rest == '_' || *rest == '-') && bf_is_digit(rest[1]) &&
                           rest[1] != '0' && strspn(rest + 1, DIGITS) <= 2;
    return may_go_on ||
           (!is_zero &&
            (*text == '0' || (is_index && (digits == 1 || (digits == 2 && strstr(rest, ".dat"))))));
}

/* NAN if no redshift follows the symbol. */
static double value_after(const char *symbol, size_t length, bool *unclear) {
    const char *text = symbol + length + strspn(symbol + length, "=_- ");
    const size_t whole = strspn(text, DIGITS);
    const bool has_point = whole > 0 && text[whole] != '\0' && strchr(".,p", text[whole]) != NULL &&
                           bf_is_digit(text[whole + 1]);
    char number[64];
    snprintf(number, sizeof number, "%.60s", text);
    if (has_point && whole < 60) {
        number[whole] = '.';
    }
    double value = NAN;
    const size_t used = whole == 0 ? 0 : bf_scan_number(number, &value);
    if (used == 0 || (!has_point && used == whole && is_letter(text[used]))) {
        return NAN;
    }
    if (*symbol == 'a') {
        return (has_point || text[-1] == '=') && value > 1e-4 && value <= 1.0 ? 1.0 / value - 1.0
                                                                              : NAN;
    }
    *unclear |=
        has_point ? text[used] == '-' && bf_is_digit(text[used + 1]) : is_unclear(text, whole);
    return value <= 1100.0 ? value : NAN;
}

static double read_name(const char *path, bool *unclear) {
    const char *slash = strrchr(path, '/'), *name = slash == NULL ? path : slash + 1;
    double redshift = NAN;
    for (const char *at = name; *at != '\0'; at++) {
        const size_t length = symbol_length(name, at);
        const double value = length == 0 ? NAN : value_after(at, length, unclear);
        *unclear |= fabs(value - redshift) > 0.02 * (1.0 + value);
        redshift = isnan(redshift) ? value : redshift;
    }
    return redshift;
}

double bf_redshift_in_name(const char *path) {
    bool unclear = false;
    const double redshift = read_name(path, &unclear);
    return unclear ? NAN : redshift;
}

bool bf_redshift_in_name_is_unclear(const char *path) {
    bool unclear = false;
    return !isnan(read_name(path, &unclear)) && unclear;
}
