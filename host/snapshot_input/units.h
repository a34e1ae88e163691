/* What a snapshot's stored numbers mean.
 *
 * Gadget and its heirs store lengths over h, masses over h, and the peculiar velocity over sqrt(a).
 * SWIFT, known by the names in its /Units, has no such factors. Where the attributes do not tell,
 * the particles' mass does, since N m = 27.7537 Omega_m L^3 in 1e10 Msun/h and Mpc/h. */
#ifndef BF_SNAPSHOT_INPUT_UNITS_H
#define BF_SNAPSHOT_INPUT_UNITS_H

#include "snapshot_input/part.h"
#include "snapshot_input/reader.h"

typedef struct {
    double length, velocity, mass; /* from stored values to Mpc/h, peculiar km/s and 1e10 Msun/h */
    char description[160];
} bf_snapshot_units;

/* Needs the epoch, the cosmology and the total mass as stored. Converts that, and sets the box. */
bf_status bf_snapshot_find_units(const bf_part_header *header, const bf_config *config,
                                 bf_reporter *reporter, bf_snapshot_facts *facts,
                                 bf_snapshot_units *units);
/* The matter density that the particles make up. */
double bf_particles_omega_m(const bf_snapshot_facts *facts);

#endif
