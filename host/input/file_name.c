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

/* The length of the first of these words that the text opens with, or 0. */
static size_t opening(const char *text, const char *words) {
    for (size_t length = 0; *words != '\0'; words += length + (words[length] == ' ')) {
        length = strcspn(words, " ");
        size_t same = 0;
        while (same < length && bf_lower(text[same]) == words[same]) {
            same++;
        }
        if (same == length) {
            return length;
        }
    }
    return 0;
}

/* The length of the z, redshift or a that starts here, or 0. Pkz0.5 has one, and w_a0.5 none. */
static size_t plain_symbol(const char *name, const char *at) {
    const char before = at > name ? bf_lower(at[-1]) : '\0';
    if (*at == 'a') {
        return !is_letter(before) && !bf_is_digit(before) &&
               !(at > name + 1 && before == '_' && bf_lower(at[-2]) == 'w');
    }
    return opening(at, !is_letter(before) || before == 'k' ? "redshift z" : "redshift");
}

/* The same for a z that is joined to a word, as in Plinz0.5 and zeff0.5, but not in xyz or dz. */
static size_t joined_symbol(const char *name, const char *at) {
    if (bf_lower(*at) != 'z') {
        return 0;
    }
    const char *word = at;
    while (word > name && is_letter(word[-1])) {
        word--;
    }
    const bool is_other_word =
        (at - word == 1 && opening(word, "p t") == 0) ||
        (at - word >= 2 && opening(at - 2, "xyz khz mhz ghz npz rtz ntz ltz axz viz uiz") > 0);
    const size_t gap = 1 + (at[1] == '_');
    const size_t suffix = opening(at + gap, "eff linear lin pk out obs snap");
    return is_other_word ? 0 : suffix > 0 ? gap + suffix : word < at;
}

/* The length of the number that the text opens with, or 0. It has a point in 0.5, 0p5 or 0d5. */
static size_t read_number(const char *text, bool *has_point, double *value) {
    const size_t whole = strspn(text, DIGITS);
    const size_t point = opening(text + whole, whole > 0 ? "point dot pt . , p d o" : ".");
    *has_point = point > 0 && whole < 30 && bf_is_digit(text[whole + point]);
    char number[64];
    if (*has_point) {
        snprintf(number, sizeof number, "%.*s.%.30s", (int)whole, text, text + whole + point);
    } else {
        snprintf(number, sizeof number, "%.60s", whole > 0 ? text : "");
    }
    const size_t used = bf_scan_number(number, value);
    return used > 0 && *has_point ? used + point - 1 : used;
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
static double value_after(const char *symbol, size_t length, bool ends_word, bool *unclear) {
    const char *text = symbol + length + strspn(symbol + length, "=_- ");
    const size_t after_dot = *text == '.' ? strspn(text + 1, DIGITS) : 0;
    text += after_dot > 0 && text[after_dot + 1] == '.' && bf_is_digit(text[after_dot + 2]);
    const size_t whole = strspn(text, DIGITS);
    bool has_point = false;
    double value = NAN;
    const size_t used = read_number(text, &has_point, &value);
    const bool is_assigned = text[-1] == '=';
    if (used == 0 || (!has_point && used == whole && is_letter(text[used])) ||
        (whole == 0 && !is_assigned && (ends_word || *symbol == 'a'))) {
        return NAN;
    }
    if (*symbol == 'a') {
        return (has_point || is_assigned) && value > 1e-4 && value <= 1.0 ? 1.0 / value - 1.0 : NAN;
    }
    if (has_point) { /* z.49 may be 49 */
        *unclear |= (text[used] == '-' && bf_is_digit(text[used + 1])) ||
                    (whole == 0 && used > 2 && !is_assigned);
    } else {
        *unclear |= is_unclear(text, whole) || (value == 0.0 && is_letter(text[whole])) ||
                    (ends_word && !is_assigned && value > 0.0);
    }
    return value <= 1100.0 ? value : NAN;
}

/* Up to any slash. A joined z counts only if there is no plain one. */
static double read_name(const char *name, bool *unclear) {
    double redshift = NAN;
    for (int joined = 0; joined < 2 && isnan(redshift); joined++) {
        *unclear = false;
        for (const char *at = name; *at != '\0' && *at != '/'; at++) {
            const size_t length = joined ? joined_symbol(name, at) : plain_symbol(name, at);
            const double value =
                length == 0 ? NAN : value_after(at, length, joined && length == 1, unclear);
            *unclear |= fabs(value - redshift) > 0.02 * (1.0 + value);
            redshift = isnan(redshift) ? value : redshift;
        }
    }
    return redshift;
}

/* The start of the name that ends here. */
static const char *name_before(const char *path, const char *end) {
    while (end > path && end[-1] != '/') {
        end--;
    }
    return end;
}

double bf_redshift_in_name(const char *path) {
    bool unclear = false;
    const double redshift = read_name(name_before(path, path + strlen(path)), &unclear);
    return unclear ? NAN : redshift;
}

bool bf_redshift_in_name_is_unclear(const char *path) {
    bool unclear = false;
    return !isnan(read_name(name_before(path, path + strlen(path)), &unclear)) && unclear;
}

double bf_redshift_in_folder(const char *path) {
    const char *name = name_before(path, path + strlen(path));
    bool unclear = false;
    double redshift = NAN;
    for (int level = 0; level < 2 && name > path && isnan(redshift); level++) {
        name = name_before(path, name - 1);
        redshift = read_name(name, &unclear);
    }
    return unclear ? NAN : redshift;
}
