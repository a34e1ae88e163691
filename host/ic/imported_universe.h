/* Whether a snapshot's matter, neutrinos, radiation and curvature are those of the run. */
#ifndef BF_IC_IMPORTED_UNIVERSE_H
#define BF_IC_IMPORTED_UNIVERSE_H

#include "snapshot_input/reader.h"

/* What no value of cosmology.omega_m mends, so it comes before any advice to change a key. */
bf_status bf_imported_check_matter(const bf_snapshot_facts *facts, const bf_config *config);
/* Refuses densities that are not the config's. */
bf_status bf_imported_check_densities(const bf_snapshot_facts *facts, const bf_config *config);
/* Warns of smaller differences. */
void bf_imported_question_densities(const bf_snapshot_facts *facts, const bf_config *config,
                                    bf_reporter *reporter);

#endif
