/* Counts of a light cone's particles: in HEALPix shells, and in a thin wedge for a picture.
 *
 * Each step keeps its own counts in its lightcone_NNN.hdf5, and the maps are summed from those
 * files at the end. So a resumed run finds all that came before it on the disk. */
#ifndef BF_OUTPUT_LIGHTCONE_MAPS_H
#define BF_OUTPUT_LIGHTCONE_MAPS_H

#include "analysis/lightcone.h"
#include "output/hdf5_write.h"

/* Crossings from one step. */
typedef struct {
    const bf_lightcone *lightcone;
    int64_t nside, pixels;
    int first_shell, shell_count;
    uint32_t *shells; /* [shell_count][pixels] */
    int64_t wedge_side;
    double across[3], normal[3]; /* with the cone's axis, the wedge's own axes */
    uint32_t *wedge;
} bf_cone_counts;

/* For the shells that a stretch meets, with no memory taken yet. */
bf_cone_counts bf_cone_counts_plan(const bf_lightcone *lightcone, const bf_state *state,
                                   const bf_cone *cone);
size_t bf_cone_counts_bytes(const bf_cone_counts *counts);
bf_status bf_cone_counts_allocate(bf_cone_counts *counts);
void bf_cone_counts_add(bf_cone_counts *counts, const bf_crossing *crossings, int64_t count,
                        int threads);
void bf_cone_counts_write(const bf_cone_counts *counts, bf_hdf5 *out);
void bf_cone_counts_release(bf_cone_counts *counts);

/* shell_NNN.fits and wedge.png, from the steps' files. */
bf_status bf_write_cone_maps(const bf_lightcone *lightcone, bf_state *state);

#endif
