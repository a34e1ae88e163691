/* A snapshot's epoch and cosmology, and how they stand to the config's. */
#ifndef BF_SNAPSHOT_INPUT_COSMOLOGY_H
#define BF_SNAPSHOT_INPUT_COSMOLOGY_H

#include "snapshot_input/file_set.h"
#include "snapshot_input/reader.h"

/* How far a header's rounding may take a value from the config's. */
#define BF_COSMOLOGY_TOLERANCE 1e-3

/* Fills in the epoch and the cosmology, and questions a name that states another epoch. */
bf_status bf_snapshot_find_cosmology(const bf_file_set *set, bf_reporter *reporter,
                                     bf_snapshot_facts *facts);

/* Omega_r as the file states it, or else what its header leaves beside this curvature, if that is 0
 * or of radiation's size; otherwise NAN. */
double bf_snapshot_radiation(const bf_snapshot_facts *facts, double omega_k, double h);

/* w0 and wa: a key that was given, with a warning if the file contradicts it; else the file's; else
 * the default. */
void bf_snapshot_dark_energy(const char *path, const bf_snapshot_facts *facts,
                             const bf_config *config, bf_reporter *reporter, double w[2]);

#endif
