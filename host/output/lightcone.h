/* The light cone as an output: lightcone_NNN.hdf5 for each step NNN that meets it, and at the end
 * the shells' maps and a picture. */
#ifndef BF_OUTPUT_LIGHTCONE_H
#define BF_OUTPUT_LIGHTCONE_H

#include "simulation/observer.h"

bf_status bf_lightcone_observer(bf_state *state, bf_observer *observer);

#endif
