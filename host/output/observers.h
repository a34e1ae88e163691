/* The observers that write a run's measurements at each output time. */
#ifndef BF_OUTPUT_OBSERVERS_H
#define BF_OUTPUT_OBSERVERS_H

#include "simulation/observer.h"

/* power_NNN.txt, multipoles_NNN.txt and bispectrum_NNN.txt. */
bf_status bf_power_observer(bf_state *state, bf_observer *observer);
bf_status bf_multipoles_observer(bf_state *state, bf_observer *observer);
bf_status bf_bispectrum_observer(bf_state *state, bf_observer *observer);
/* halos_NNN.hdf5, the link halos_NNN.0.hdf5 to it, and mass_function_NNN.txt. */
bf_status bf_halos_observer(bf_state *state, bf_observer *observer);

#endif
