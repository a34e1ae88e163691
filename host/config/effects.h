/* Which keys have no effect, and why. Each part of a plan enters what it has found of its own keys,
 * so nothing is guessed from the config. Keys are listed with spaces between them, and a final *
 * stands for any ending, as in "force.*". */
#ifndef BF_CONFIG_EFFECTS_H
#define BF_CONFIG_EFFECTS_H

#include "config/config.h"

enum { BF_REASON_SIZE = 120 };

/* Starts as {0}: every key has an effect. */
typedef struct {
    char why_not[BF_MAX_KEYS][BF_REASON_SIZE]; /* by position in the key table; "" if it has one */
    bool of_files_only[BF_MAX_KEYS];           /* a caller can still ask for the measurement */
} bf_effects;

bool bf_key_is_listed(int key, const char *keys);
/* A key keeps the first reason that it is given. */
void bf_no_effect(bf_effects *effects, const char *keys, const char *why);
void bf_no_effect_except(bf_effects *effects, const char *keys, const char *why);
bool bf_has_effect(const bf_effects *effects, const char *key);

/* Of the given keys without effect, each that was changed gets a warning. Those at their defaults
 * share a note, since a config that lists every key always has some. */
bf_status bf_effects_report(const bf_effects *effects, const bf_config *config,
                            bf_reporter *reporter);
/* BF_BAD_INPUT for the first given key without effect. */
bf_status bf_effects_require(const bf_effects *effects, const bf_config *config);

#endif
