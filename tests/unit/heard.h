/* A reporter that keeps what it hears, and a config made from settings. */
#ifndef BF_HEARD_H
#define BF_HEARD_H

#include "config/config.h"

typedef struct {
    char warnings[8192], notes[8192];
} heard;

bf_reporter listen_into(heard *messages);
/* An 80 Mpc/h box of 16^3 particles, and then the lines of `settings`, such as "ic.seed = 2\n". */
bf_config *config_with(const char *settings);
/* Makes each allocation of a call fail in turn, and requires a clean failure without a leak. */
void require_clean_allocation_failures(bf_status (*call)(void));

#endif
