#include "config/effects.h"

#include "base/memory.h"
#include "config/keys.h"

#include <stdio.h>
#include <string.h>

bool bf_key_is_listed(int key, const char *keys) {
    const char *name = bf_keys[key].name;
    while (*keys != '\0') {
        const size_t length = strcspn(keys, " ");
        const bool is_prefix = length > 0 && keys[length - 1] == '*';
        if (strncmp(name, keys, length - is_prefix) == 0 && (is_prefix || name[length] == '\0')) {
            return true;
        }
        keys += length + strspn(keys + length, " ");
    }
    return false;
}

static void enter(bf_effects *effects, const char *keys, bool if_listed, const char *why) {
    for (int key = 0; key < bf_key_count; key++) {
        if (effects->why_not[key][0] == '\0' && bf_key_is_listed(key, keys) == if_listed) {
            snprintf(effects->why_not[key], BF_REASON_SIZE, "%s", why);
        }
    }
}

void bf_no_effect(bf_effects *effects, const char *keys, const char *why) {
    enter(effects, keys, true, why);
}

void bf_no_effect_except(bf_effects *effects, const char *keys, const char *why) {
    enter(effects, keys, false, why);
}

bool bf_has_effect(const bf_effects *effects, const char *key) {
    const bf_key *found = bf_find_key(key);
    return found != NULL && effects->why_not[found - bf_keys][0] == '\0';
}

static bool is_given_but_unused(const bf_effects *effects, const bf_config *config, int key) {
    return config->given[key] && effects->why_not[key][0] != '\0';
}

/* A reason that starts with "without" or "on" continues the sentence. */
static const char *separator(const char *why) {
    return strncmp(why, "without ", 8) == 0 || strncmp(why, "on ", 3) == 0 ? " " : ": ";
}

bf_status bf_effects_report(const bf_effects *effects, const bf_config *config,
                            bf_reporter *reporter) {
    bf_config *defaults = NULL;
    if (bf_config_create(&defaults) != BF_OK) {
        return BF_FAILED;
    }
    defaults->box = config->box;
    bf_config_fill_meshes(defaults);
    bf_text text = {0};
    for (int key = 0; key < bf_key_count; key++) {
        const char *name = bf_keys[key].name, *why = effects->why_not[key];
        if (!is_given_but_unused(effects, config, key)) {
            continue;
        }
        if (bf_keys[key].default_value != NULL && bf_key_equal(&bf_keys[key], config, defaults)) {
            bf_text_append(&text, "%s%s", text.length > 0 ? ", " : "", name);
        } else {
            bf_warn(reporter, "%s has no effect%s%s%s", name,
                    effects->of_files_only[key] ? " on the files written" : "", separator(why),
                    why);
        }
    }
    bf_config_destroy(defaults);
    char *names = NULL;
    const bf_status status = bf_text_finish(&text, &names);
    if (status == BF_OK && names[0] != '\0') {
        bf_note(reporter, "given at the default, and not used by this run: %s", names);
    }
    bf_release(names);
    return status;
}

bf_status bf_effects_require(const bf_effects *effects, const bf_config *config) {
    for (int key = 0; key < bf_key_count; key++) {
        const char *why = effects->why_not[key];
        if (is_given_but_unused(effects, config, key)) {
            return BF_FAIL(BF_BAD_INPUT, "%s has no effect%s%s", bf_keys[key].name, separator(why),
                           why);
        }
    }
    return BF_OK;
}
