/* A config from a file, and a config against the record of an earlier run. */
#include "base/memory.h"
#include "base/text_file.h"
#include "config/ini.h"
#include "config/keys.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#define MAX_CONFIG_BYTES ((size_t)4 << 20)

typedef struct {
    bf_config *config;
    const char *folder;
    int lines[BF_MAX_KEYS]; /* where each key was met */
} reading;

static bf_status take_key(const char *name, char *rest, int line, void *user) {
    reading *state = user;
    const bf_key *key = bf_find_key(name);
    if (key == NULL) {
        return BF_BAD_INPUT;
    }
    int *first = &state->lines[key - bf_keys];
    if (*first > 0) {
        return BF_FAIL(BF_BAD_INPUT, "%s is given twice, here and on line %d; keep one", key->name,
                       *first);
    }
    *first = line;
    char *value = NULL;
    bf_status status = bf_ini_value(rest, &value);
    if (status == BF_OK) {
        status = bf_key_parse(key, value, state->folder, state->config);
    }
    if (status == BF_OK) {
        bf_config_set_given(state->config, key, true);
    }
    return status;
}

bf_status bf_config_parse(bf_config *config, char *text, const char *folder) {
    reading state = {.folder = folder};
    bf_status status = bf_config_copy(config, &state.config);
    if (status == BF_OK) {
        status = bf_ini_walk(text, take_key, &state);
    }
    if (status == BF_OK) {
        bf_config_set_given(config, bf_find_key("ic.spectrum"), false);
        *config = *state.config;
        state.config->memory.k = state.config->memory.power = NULL;
    }
    bf_config_destroy(state.config);
    return status;
}

/* A pipe has no folder, so its paths start from the working directory. */
static void find_folder(const char *path, char folder[BF_PATH_SIZE]) {
    const char *slash = strrchr(path, '/');
    struct stat facts;
    if (slash == NULL || stat(path, &facts) != 0 || !S_ISREG(facts.st_mode) ||
        strcmp(path, "/dev/stdin") == 0) {
        snprintf(folder, BF_PATH_SIZE, ".");
    } else {
        snprintf(folder, BF_PATH_SIZE, "%.*s", (int)(slash - path), path);
    }
}

bf_status bf_config_read(bf_config *config, const char *path) {
    char folder[BF_PATH_SIZE], *text = NULL;
    find_folder(path, folder);
    bf_status status = bf_read_text_file(path, MAX_CONFIG_BYTES, &text);
    if (status == BF_OK) {
        status = bf_config_parse(config, text, folder);
    }
    bf_release(text);
    if (status != BF_OK) {
        bf_prefix_error("%s", path);
    }
    return status;
}

/* Dark energy that no key gave, and that is not the default, has come from ic.snapshot. */
static bool is_the_snapshots(const bf_config *config, const bf_key *key, const char *value) {
    const bool is_dark_energy =
        strcmp(key->name, "cosmology.w0") == 0 || strcmp(key->name, "cosmology.wa") == 0;
    return is_dark_energy && config->start == BF_FROM_SNAPSHOT &&
           !bf_config_given(config, key->name) && strcmp(value, key->default_value) != 0;
}

static bf_status require_value(const bf_config *config, const bf_key *key, const char *earlier) {
    char *value = NULL;
    bf_status status = key->operational ? BF_OK : bf_config_get(config, key->name, &value);
    const bool differs = value != NULL && strcmp(value, earlier) != 0;
    if (differs && is_the_snapshots(config, key, value)) {
        status = BF_FAIL(BF_BAD_INPUT,
                         "ic.snapshot has %s = %s, but the run was started with %.600s; start "
                         "again with --overwrite for the file's universe, or give %s=%.600s to "
                         "continue in the other one",
                         key->name, value, earlier, key->name, earlier);
    } else if (differs) {
        status = BF_FAIL(BF_BAD_INPUT,
                         "%s is %.600s, but the run was started with %.600s; restore that value, "
                         "or start again in another output.directory",
                         key->name, value, earlier);
    }
    bf_release(value);
    return status;
}

static bf_status note_value(const char *name, char *rest, int line, void *user) {
    (void)line;
    const bf_key *key = bf_find_key(name);
    char *value = NULL;
    const bf_status status = key == NULL ? BF_BAD_INPUT : bf_ini_value(rest, &value);
    if (status == BF_OK) {
        ((const char **)user)[key - bf_keys] = value;
    }
    return status;
}

/* A key that the record lacks is newer than the record, and had its default. */
bf_status bf_config_require_same(const bf_config *config, const char *stored) {
    const char *earlier[BF_MAX_KEYS] = {NULL};
    char *text = bf_duplicate(stored);
    bf_status status = text == NULL ? BF_FAILED : bf_ini_walk(text, note_value, (void *)earlier);
    if (status == BF_BAD_INPUT) {
        bf_prefix_error("the stored config is damaged or from a newer release");
    }
    for (int i = 0; i < bf_key_count && status == BF_OK; i++) {
        const char *value = earlier[i] != NULL ? earlier[i] : bf_keys[i].default_value;
        status = require_value(config, &bf_keys[i], value != NULL ? value : "none");
    }
    bf_release(text);
    return status;
}
