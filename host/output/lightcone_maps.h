/* A light cone's maps: its HEALPix shells, and the picture of a wedge.
 *
 * Each step keeps its own counts in its lightcone_NNN.hdf5, and the maps are summed from those
 * files at the end. So a resumed run finds all that came before it on the disk. */
#ifndef BF_OUTPUT_LIGHTCONE_MAPS_H
#define BF_OUTPUT_LIGHTCONE_MAPS_H

#include "analysis/lightcone_counts.h"
#include "output/hdf5_write.h"

void bf_cone_counts_write(const bf_cone_counts *counts, bf_hdf5 *out);

/* shell_NNN.fits and wedge.png, from the steps' files. */
bf_status bf_write_cone_maps(const bf_lightcone *lightcone, bf_state *state);

#endif
