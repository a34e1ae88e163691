/* From the config to text: one value, the record of a run, and the reference of all keys. */
#include "base/memory.h"
#include "base/number.h"
#include "config/ini.h"
#include "config/keys.h"

#include <math.h>
#include <string.h>

static const void *member_of(const bf_key *key, const bf_config *config) {
    return (const char *)config + key->offset;
}

static double scalar_of(const bf_key *key, const bf_config *config) {
    const void *member = member_of(key, config);
    switch (key->type) {
    case BF_KEY_REAL:
    case BF_KEY_DURATION:
        return *(const double *)member;
    case BF_KEY_WIDE:
        return (double)*(const int64_t *)member;
    case BF_KEY_SWITCH:
        return *(const bool *)member;
    default:
        return *(const int *)member;
    }
}

static bool same_number(double a, double b) {
    return a == b || (isnan(a) && isnan(b));
}

static bool is_list(const bf_key *key) {
    return key->type == BF_KEY_LIST || key->type == BF_KEY_VECTOR;
}

static const char *path_of(const bf_key *key, const bf_config *config) {
    const char *path = member_of(key, config);
    if ((path == config->ic.spectrum && config->memory.count > 0) ||
        (path == config->ic.field && config->memory.field.values != NULL) ||
        (path == config->ic.noise && config->memory.noise.values != NULL)) {
        return BF_IN_MEMORY;
    }
    return path[0] == '\0' ? key->special : path;
}

static bool is_path(const bf_key *key) {
    return key->type == BF_KEY_INPUT_PATH || key->type == BF_KEY_PATH;
}

bool bf_key_equal(const bf_key *key, const bf_config *a, const bf_config *b) {
    if (is_path(key)) {
        return strcmp(path_of(key, a), path_of(key, b)) == 0;
    }
    if (!is_list(key)) {
        return same_number(scalar_of(key, a), scalar_of(key, b));
    }
    const bf_list *first = member_of(key, a), *second = member_of(key, b);
    bool equal = first->count == second->count;
    for (int i = 0; equal && i < first->count; i++) {
        equal = first->values[i] == second->values[i];
    }
    return equal;
}

static void format_scalar(const bf_key *key, double value, bf_text *text) {
    if (key->special != NULL && same_number(value, key->special_value)) {
        bf_text_append(text, "%s", key->special);
    } else if (key->may_be_auto && isnan(value)) {
        bf_text_append(text, "auto");
    } else if (key->type == BF_KEY_SWITCH) {
        bf_text_append(text, "%s", value != 0.0 ? "true" : "false");
    } else if (key->type == BF_KEY_CHOICE) {
        const char *word = key->words;
        for (int place = (int)key->min; place < (int)value; place++) {
            word += strcspn(word, " ") + 1;
        }
        bf_text_append(text, "%.*s", (int)strcspn(word, ","), word);
    } else if (key->type == BF_KEY_DURATION) {
        const bool in_hours = value > 0.0 && fmod(value, 3600.0) == 0.0;
        bf_text_append(text, "%s %s", bf_format_number(in_hours ? value / 3600.0 : value).text,
                       in_hours ? "h" : "s");
    } else {
        bf_text_append(text, "%s", bf_format_number(value).text);
    }
}

void bf_key_format(const bf_key *key, const bf_config *config, bool quote, bf_text *text) {
    if (is_path(key) && quote) {
        bf_ini_append(text, path_of(key, config));
    } else if (is_path(key)) {
        bf_text_append(text, "%s", path_of(key, config));
    } else if (is_list(key)) {
        const bf_list *list = member_of(key, config);
        bf_text_append(text, "%s", list->count == 0 ? key->special : "");
        for (int i = 0; i < list->count; i++) {
            bf_text_append(text, "%s%s", i > 0 ? ", " : "", bf_format_number(list->values[i]).text);
        }
    } else {
        format_scalar(key, scalar_of(key, config), text);
    }
}

static void describe_range(const bf_key *key, const char *what, bf_text *text) {
    bf_text_append(text, "%s %s %s", what, key->above_min ? "above" : "from",
                   bf_format_number(key->min).text);
    if (isfinite(key->max)) {
        bf_text_append(text, "%s %s", key->above_min ? ", up to" : " to",
                       bf_format_number(key->max).text);
    }
    if (key->unit != NULL) {
        bf_text_append(text, ", in %s", key->unit);
    }
}

void bf_key_describe(const bf_key *key, bf_text *text) {
    switch (key->type) {
    case BF_KEY_REAL:
        describe_range(key, "a number", text);
        break;
    case BF_KEY_INTEGER:
    case BF_KEY_WIDE:
        describe_range(key, "a whole number", text);
        break;
    case BF_KEY_EVEN:
        describe_range(key, "an even number", text);
        break;
    case BF_KEY_LIST:
        bf_text_append(text, "at most %d ", BF_MAX_LIST);
        describe_range(key, "comma-separated numbers", text);
        break;
    case BF_KEY_VECTOR:
        describe_range(key, "three numbers", text);
        break;
    case BF_KEY_DURATION:
        bf_text_append(text, "seconds, a number with s, min or h, or [D-]H:MM:SS");
        break;
    case BF_KEY_SWITCH:
        bf_text_append(text, "true or false");
        break;
    case BF_KEY_CHOICE:
        bf_text_append(text, "one of %s", key->words);
        break;
    default:
        bf_text_append(text, "a path");
    }
    if (key->may_be_auto) {
        bf_text_append(text, ", auto");
    }
    if (key->special != NULL) {
        bf_text_append(text, ", or %s", key->special);
    }
}

/* Opens a section where the key is its first, and gives the key's name within it. */
static const char *enter_section(const bf_key *key, bf_text *text) {
    const size_t length = strcspn(key->name, ".");
    if (key == bf_keys || strncmp(key[-1].name, key->name, length + 1) != 0) {
        bf_text_append(text, "\n[%.*s]\n", (int)length, key->name);
    }
    return key->name + length + 1;
}

bf_status bf_config_text(const bf_config *config, char **text) {
    bf_text record = {0};
    bf_text_append(&record, "# Every setting of a run, as written by bullfrog %s.\n", bf_version());
    for (int i = 0; i < bf_key_count; i++) {
        const char *name = enter_section(&bf_keys[i], &record);
        if (bf_keys[i].default_value != NULL || config->given[i]) {
            bf_text_append(&record, "%s = ", name);
            bf_key_format(&bf_keys[i], config, true, &record);
            bf_text_append(&record, "\n");
        }
    }
    return bf_text_finish(&record, text);
}

bf_status bf_config_reference(char **text) {
    bf_text reference = {0};
    bf_text_append(&reference, "# Every key of bullfrog at its default. Only [box] has none.\n");
    for (const bf_key *key = bf_keys; key < bf_keys + bf_key_count; key++) {
        const char *name = enter_section(key, &reference);
        bf_text_append(&reference, "# %s\n# Takes ", key->meaning);
        bf_key_describe(key, &reference);
        if (key->default_value == NULL) {
            bf_text_append(&reference, ". Required.\n# %s =\n", name);
        } else {
            bf_text_append(&reference, ".\n%s = %s\n", name, key->default_value);
        }
    }
    return bf_text_finish(&reference, text);
}

bf_status bf_config_get(const bf_config *config, const char *key, char **value) {
    const bf_key *found = bf_find_key(key);
    *value = NULL;
    if (found == NULL) {
        return BF_BAD_INPUT;
    }
    if (found->default_value == NULL && !config->given[found - bf_keys]) {
        return BF_FAIL(BF_BAD_INPUT, "%s has not been given, and has no default", found->name);
    }
    bf_text text = {0};
    bf_key_format(found, config, false, &text);
    return bf_text_finish(&text, value);
}

bf_status bf_config_unit(const char *key, char **unit) {
    const bf_key *found = bf_find_key(key);
    *unit = NULL;
    if (found == NULL) {
        return BF_BAD_INPUT;
    }
    *unit = bf_duplicate(found->type == BF_KEY_DURATION ? "s"
                         : found->unit != NULL          ? found->unit
                                                        : "");
    return *unit == NULL ? BF_FAILED : BF_OK;
}
