/* Whether a snapshot's header describes the universe that the config runs. */
#ifndef BF_IC_IMPORTED_CHECKS_H
#define BF_IC_IMPORTED_CHECKS_H

#include "snapshot_input/reader.h"

/* Refuses a file that does not fit, and warns of what it has that a run leaves out. An error does
 * not name the file. */
bf_status bf_imported_check(const bf_snapshot_facts *facts, const bf_config *config,
                            bf_reporter *reporter);

#endif
