/* The key table, which drives parsing, range checks, help and the record in the outputs. */
#ifndef BF_CONFIG_KEYS_H
#define BF_CONFIG_KEYS_H

#include "base/text.h"
#include "config/config.h"

/* Stands in the record for an input that no file holds. */
#define BF_IN_MEMORY "<in memory>"

typedef enum {
    BF_KEY_REAL,       /* double */
    BF_KEY_DURATION,   /* double, in seconds */
    BF_KEY_INTEGER,    /* int */
    BF_KEY_EVEN,       /* int */
    BF_KEY_WIDE,       /* int64_t */
    BF_KEY_SWITCH,     /* bool */
    BF_KEY_CHOICE,     /* int: min + the word's place */
    BF_KEY_LIST,       /* bf_list */
    BF_KEY_VECTOR,     /* bf_list of three */
    BF_KEY_INPUT_PATH, /* stored absolute */
    BF_KEY_PATH        /* stored as written */
} bf_key_type;

typedef struct {
    const char *name;
    size_t offset; /* in struct bf_config */
    bf_key_type type;
    const char *default_value; /* the default, as it is written; NULL if the key is required */
    const char *meaning;
    const char *unit;
    double min, max;
    bool above_min;      /* min itself is not allowed */
    const char *words;   /* of a choice, separated by ", " */
    const char *special; /* a word that stands for special_value, an empty list or no path */
    double special_value;
    bool may_be_auto; /* a real number may also be `auto`, which is stored as NAN */
    bool operational; /* changes no result, so it may change on a resume */
} bf_key;

extern const bf_key bf_keys[];
extern const int bf_key_count;

/* Letter case does not matter. NULL, and a message with the nearest right key, if there is none. */
const bf_key *bf_find_key(const char *name);

/* Parses a value without quotes, which it may change. A relative input path starts from `folder`.
 * A failure leaves the config as it was. */
bf_status bf_key_parse(const bf_key *key, char *value, const char *folder, bf_config *config);
/* Records that a key was just set or unset, which drops any array that stood in for its file. */
void bf_config_set_given(bf_config *config, const bf_key *key, bool given);
/* Applies a decoded file's text, which it cuts up: all of it or, on failure, none. */
bf_status bf_config_parse(bf_config *config, char *text, const char *folder);
/* Appends the value, so that parsing gives the same bits; with `quote`, as a file needs it. */
void bf_key_format(const bf_key *key, const bf_config *config, bool quote, bf_text *text);
/* Appends what the key accepts, such as "an even number from 4 to 16384". */
void bf_key_describe(const bf_key *key, bf_text *text);
/* Whether two configs hold the same value. */
bool bf_key_equal(const bf_key *key, const bf_config *a, const bf_config *b);

/* Replaces each `auto` that follows from box.particles. */
void bf_config_fill_meshes(bf_config *config);

#endif
