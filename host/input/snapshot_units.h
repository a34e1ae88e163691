/* What a snapshot's stored numbers mean.
 *
 * Gadget and its heirs store lengths over h, masses over h, and the peculiar velocity over sqrt(a).
 * SWIFT, known by the names in its /Units, has no such factors. Where the attributes do not tell,
 * the particles' mass does, since N m = 27.7537 Omega_m L^3 in 1e10 Msun/h and Mpc/h. */
#ifndef BF_INPUT_SNAPSHOT_UNITS_H
#define BF_INPUT_SNAPSHOT_UNITS_H

#include "input/hdf5_read.h"
#include "input/snapshot_reader.h"

#define BF_SNAPSHOT_COORDINATES "/PartType1/Coordinates"

typedef struct {
    double length, velocity; /* from stored values to Mpc/h and peculiar km/s */
    char description[160];
} bf_snapshot_units;

/* Fills in the epoch and the cosmology. */
bf_status bf_snapshot_read_epoch(hid_t file, bf_snapshot_facts *facts);
/* Then converts facts->box and facts->mass, which come as stored. */
bf_status bf_snapshot_find_units(hid_t file, const char *velocity_dataset, const bf_config *config,
                                 bf_reporter *reporter, bf_snapshot_facts *facts,
                                 bf_snapshot_units *units);

#endif
