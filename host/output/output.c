#include "output/output.h"

#include "config/keys.h"
#include "output/record.h"

#include <stdio.h>
#include <string.h>

const bf_output *const bf_outputs[BF_OUTPUT_COUNT] = {
    &bf_shell_crossing_output,
#define BF_OUTPUT(name, default_text, help) &bf_##name##_output,
#include "config/outputs.def"
#undef BF_OUTPUT
};

bool bf_output_is_on(const bf_output *output, const bf_state *state) {
    return output->key != NULL ? bf_config_is_true(state->config, output->key)
                               : output->is_needed(state);
}

/* Against a list's first word, in which NNN stands for three digits or more. */
static bool matches(const char *name, const char *word) {
    while (*word != '\0' && *word != ' ') {
        const size_t digits = strspn(name, "0123456789");
        if (strncmp(word, "NNN", 3) == 0 && digits >= 3) {
            word += 3;
            name += digits;
        } else if (strncmp(word, "NNN", 3) == 0 || *word++ != *name++) {
            return false;
        }
    }
    return *name == '\0';
}

static bool is_listed(const char *name, const char *list) {
    for (; list != NULL && *list != '\0'; list += strspn(list, " ")) {
        if (matches(name, list)) {
            return true;
        }
        list += strcspn(list, " ");
    }
    return false;
}

bool bf_is_output_file(const char *name) {
    for (int i = 0; i < BF_OUTPUT_COUNT; i++) {
        if (is_listed(name, bf_outputs[i]->files)) {
            return true;
        }
    }
    return false;
}

const bf_output *bf_output_with_table(const char *name) {
    for (int i = 0; i < BF_OUTPUT_COUNT; i++) {
        if (is_listed(name, bf_outputs[i]->tables)) {
            return bf_outputs[i];
        }
    }
    return NULL;
}

static void effects_of(const bf_output *output, const bf_state *state, bf_effects *effects) {
    if (!bf_output_is_on(output, state)) {
        char why[BF_REASON_SIZE];
        snprintf(why, sizeof why, "%s is false", output->key);
        bf_no_effect(effects, output->keys, why);
    } else if (output->effects != NULL) {
        output->effects(state->config, effects);
    }
}

void bf_outputs_effects(const bf_state *state, bf_effects *effects) {
    bool is_read[BF_MAX_KEYS] = {false};
    bf_effects unread = {0};
    for (int i = 0; i < BF_OUTPUT_COUNT; i++) {
        const bf_output *output = bf_outputs[i];
        if (output->keys == NULL) {
            continue;
        }
        bf_effects own = {0};
        effects_of(output, state, &own);
        for (int key = 0; key < bf_key_count; key++) {
            if (bf_key_is_listed(key, output->keys)) {
                is_read[key] |= own.why_not[key][0] == '\0';
                bf_no_effect(&unread, bf_keys[key].name, own.why_not[key]);
            }
        }
    }
    for (int key = 0; key < bf_key_count; key++) {
        if (!is_read[key] && unread.why_not[key][0] != '\0') {
            bf_no_effect(effects, bf_keys[key].name, unread.why_not[key]);
            effects->of_files_only[key] = true;
        }
    }
}

bf_status bf_write_measurement(bf_state *state, const char *name, int number, int format_version) {
    bf_table *table = NULL;
    bf_status status = bf_output_with_table(name)->measure(state, name, &table);
    if (status == BF_OK) {
        status = bf_write_table(state, bf_numbered_name(name, number, "txt").text, format_version,
                                table);
    }
    bf_table_destroy(table);
    return status;
}
