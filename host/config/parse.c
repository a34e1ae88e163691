/* From a value's text to its member of the config. */
#include "base/memory.h"
#include "base/number.h"
#include "base/text_file.h"
#include "config/keys.h"
#include "config/paths.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The place of a word among some that are separated by ", ", or -1. Letter case does not matter,
 * nor - against _. */
static int find_word(const char *word, const char *words) {
    for (int place = 0; *words != '\0'; place++) {
        const size_t length = strcspn(words, ",");
        size_t same = 0;
        while (same < length && word[same] != '\0' &&
               (bf_lower(word[same]) == bf_lower(words[same]) ||
                (strchr("-_", word[same]) != NULL && strchr("-_", words[same]) != NULL))) {
            same++;
        }
        if (same == length && word[same] == '\0') {
            return place;
        }
        words += length + strspn(words + length, ", ");
    }
    return -1;
}

static bool is_infinity(const char *value) {
    return find_word(value, "inf, +inf, infinity") >= 0;
}

static bool is_special(const bf_key *key, const char *value) {
    if (key->special == NULL) {
        return false;
    }
    return find_word(value, key->special) == 0 ||
           (isinf(key->special_value) && is_infinity(value)) ||
           (strcmp(key->special, "centre") == 0 && bf_same_word(value, "center")) ||
           (find_word(key->special, "none, off") >= 0 && find_word(value, "none, off, false") >= 0);
}

static bf_status refuse(const bf_key *key, const char *value, const char *fault) {
    bf_text text = {0};
    char *accepted = NULL;
    bf_key_describe(key, &text);
    if (bf_text_finish(&text, &accepted) != BF_OK) {
        return BF_FAILED;
    }
    bf_set_error("%s = %.80s %s; give %s", key->name, value, fault, accepted);
    bf_release(accepted);
    return BF_BAD_INPUT;
}

static bool in_range(const bf_key *key, double number) {
    return (key->above_min ? number > key->min : number >= key->min) && number <= key->max;
}

/* Slurm's [D-]H:MM:SS. */
static bool scan_clock(const char *value, double *seconds) {
    static const double worth[] = {86400.0, 3600.0, 60.0, 1.0};
    *seconds = 0.0;
    for (int field = strchr(value, '-') == NULL; field < 4; field++) {
        const size_t digits = strspn(value, "0123456789");
        if (digits == 0 || digits > 9 || value[digits] != "-::"[field]) {
            return false;
        }
        const double count = (double)strtol(value, NULL, 10);
        if (field >= 2 && count >= 60.0) {
            return false;
        }
        *seconds += worth[field] * count;
        value += digits + 1;
    }
    return true;
}

/* 0 if the words after a number are not the key's unit. */
static double unit_factor(const bf_key *key, const char *unit) {
    if (*unit == '\0' || (key->unit != NULL && bf_same_word(unit, key->unit))) {
        return 1.0;
    }
    if (key->type != BF_KEY_DURATION) {
        return 0.0;
    }
    if (find_word(unit, "s, sec, second, seconds") >= 0) {
        return 1.0;
    }
    if (find_word(unit, "m, min, minute, minutes") >= 0) {
        return 60.0;
    }
    return find_word(unit, "h, hour, hours") >= 0 ? 3600.0 : 0.0;
}

static bf_status parse_number(const bf_key *key, const char *value, double *number) {
    if (key->type != BF_KEY_DURATION || !scan_clock(value, number)) {
        const size_t length = bf_scan_number(value, number);
        const double factor = unit_factor(key, value + length + strspn(value + length, " \t"));
        if (length > 0 && value[length] == ',') {
            return refuse(key, value, "has a comma, where a number may only have a decimal point");
        }
        if (length == 0 || factor == 0.0) {
            return refuse(key, value, "cannot be read");
        }
        *number *= factor;
    }
    if (!in_range(key, *number)) {
        return refuse(key, value, "is out of range");
    }
    if (key->type != BF_KEY_REAL && key->type != BF_KEY_DURATION && *number != floor(*number)) {
        return refuse(key, value, "is not a whole number");
    }
    return key->type == BF_KEY_EVEN && fmod(*number, 2.0) != 0.0 ? refuse(key, value, "is odd")
                                                                 : BF_OK;
}

static bf_status parse_scalar(const bf_key *key, const char *value, void *member) {
    const bool is_auto = key->may_be_auto && bf_same_word(value, "auto");
    double number = is_auto ? NAN : key->special_value;
    const bf_status status =
        is_auto || is_special(key, value) ? BF_OK : parse_number(key, value, &number);
    if (status != BF_OK) {
        return status;
    }
    if (key->type == BF_KEY_REAL || key->type == BF_KEY_DURATION) {
        *(double *)member = number;
    } else if (key->type == BF_KEY_WIDE) {
        *(int64_t *)member = (int64_t)number;
    } else {
        *(int *)member = (int)number;
    }
    return BF_OK;
}

static size_t scan_item(const char *text, double *number) {
    char word[16];
    const size_t length = strcspn(text, ", \t");
    snprintf(word, sizeof word, "%.*s", (int)(length < 15 ? length : 15), text);
    *number = INFINITY;
    return is_infinity(word) || (length > 0 && bf_scan_number(text, number) == length) ? length : 0;
}

static char *without_brackets(char *value) {
    const size_t last = strlen(value) - 1;
    const char *pair = strchr("[({", value[0]);
    if (pair == NULL || last == 0 || value[last] != (*pair == '(' ? ')' : *pair + 2)) {
        return value;
    }
    value[last] = '\0';
    return bf_trim(value + 1);
}

/* Commas or spaces separate the numbers. "0,5 1,5" has both, and its commas are decimal ones. */
static bf_status parse_list(const bf_key *key, char *value, bf_list *member) {
    bf_list list = {0};
    bool by_comma = false, by_space = false;
    value = without_brackets(value);
    for (const char *at = is_special(key, value) ? "" : value; *at != '\0'; list.count++) {
        if (list.count == BF_MAX_LIST) {
            return refuse(key, value, "... is too long");
        }
        const size_t length = scan_item(at, &list.values[list.count]);
        if (length == 0 || !in_range(key, list.values[list.count])) {
            return refuse(key, value, length == 0 ? "cannot be read" : "is out of range");
        }
        at += length + strspn(at + length, " \t");
        by_comma |= *at == ',';
        by_space |= *at != ',' && *at != '\0';
        at += *at == ',' ? 1 + strspn(at + 1, " \t") : 0;
    }
    if (by_comma && by_space) {
        return refuse(key, value, "mixes commas and spaces, as if it had decimal commas");
    }
    const bool may_be_empty = list.count == 0 && key->special != NULL;
    if (!may_be_empty && (key->type == BF_KEY_VECTOR ? list.count != 3 : list.count == 0)) {
        return refuse(key, value, "has the wrong length");
    }
    *member = list;
    return BF_OK;
}

static bf_status parse_path(const bf_key *key, const char *value, const char *folder,
                            char *member) {
    char path[BF_PATH_SIZE] = "";
    if (strcmp(value, BF_IN_MEMORY) == 0 && key->type == BF_KEY_INPUT_PATH) {
        return refuse(key, value, "records an array that a program handed over");
    }
    char expanded[BF_PATH_SIZE] = "";
    const char *fault =
        is_special(key, value)
            ? NULL
            : bf_expand_path(value, key->type == BF_KEY_PATH ? "." : folder, expanded);
    if (fault == NULL && key->type == BF_KEY_PATH) {
        memcpy(path, expanded, sizeof path);
    } else if (fault == NULL && expanded[0] != '\0') {
        fault = bf_absolute_path(folder, expanded, path);
    }
    if (fault != NULL || strpbrk(path, "\r\n") != NULL) {
        return refuse(key, value, fault != NULL ? fault : "has a line break");
    }
    memcpy(member, path, sizeof path);
    return BF_OK;
}

static bf_status parse_word(const bf_key *key, const char *value, void *member) {
    const bool is_switch = key->type == BF_KEY_SWITCH;
    const int place = find_word(
        value, is_switch ? "false, true, no, yes, off, on, 0, 1, f, t, n, y, .false., .true."
                         : key->words);
    if (place < 0) {
        return refuse(key, value, "is not one of the choices");
    }
    if (is_switch) {
        *(bool *)member = place % 2 == 1;
    } else {
        *(int *)member = (int)key->min + place;
    }
    return BF_OK;
}

/* Only a path can hold # or ;, so elsewhere they open a comment even with no space before. A ;
 * before a number more likely separates a list, and is left to be refused. */
static char *clean(char *value) {
    bf_make_plain(value);
    char *comment = strpbrk(value, "#;");
    double number = 0.0;
    if (comment != NULL &&
        (*comment == '#' || bf_scan_number(comment + strspn(comment, "; \t"), &number) == 0)) {
        *comment = '\0';
    }
    return bf_trim(value);
}

bf_status bf_key_parse(const bf_key *key, char *value, const char *folder, bf_config *config) {
    void *member = (char *)config + key->offset;
    const bool is_path = key->type == BF_KEY_INPUT_PATH || key->type == BF_KEY_PATH;
    value = is_path ? value : clean(value);
    if (*value == '\0') {
        return refuse(key, "\"\"", "is empty");
    }
    switch (key->type) {
    case BF_KEY_INPUT_PATH:
    case BF_KEY_PATH:
        return parse_path(key, value, folder, member);
    case BF_KEY_SWITCH:
    case BF_KEY_CHOICE:
        return parse_word(key, value, member);
    case BF_KEY_LIST:
    case BF_KEY_VECTOR:
        return parse_list(key, value, member);
    default:
        return parse_scalar(key, value, member);
    }
}
