/* Reads the dark-matter particles (PartType1) of a Gadget-style HDF5 snapshot, ours or another
 * code's, in one file or several, and converts them to comoving Mpc/h and peculiar km/s. */
#ifndef BF_INPUT_SNAPSHOT_READER_H
#define BF_INPUT_SNAPSHOT_READER_H

#include "config/config.h"

/* What a file does not state is NAN. */
typedef struct {
    int64_t count; /* in all files */
    int files;
    double box; /* Mpc/h */
    double a, redshift;
    double omega_m, omega_lambda, h;
    double mass; /* of a particle, in 1e10 Msun/h */
    bool has_velocities, has_ids;
} bf_snapshot_facts;

typedef struct bf_snapshot_reader bf_snapshot_reader;

/* Quick. `path` is the file, or any one of a set NAME.0.hdf5, NAME.1.hdf5, ... Where the file does
 * not tell its units, the config's ic.snapshot_unit and [cosmology] help; it need not be resolved.
 * Notes what it found. BF_BAD_INPUT if the units cannot be established, or if the particles differ
 * in mass or there are other kinds. */
bf_status bf_snapshot_reader_open(const char *path, const bf_config *config, bf_reporter *reporter,
                                  bf_snapshot_reader **reader);
const bf_snapshot_facts *bf_snapshot_reader_facts(const bf_snapshot_reader *reader);
/* Particles first .. first + count - 1 in the files' order; any range, any number of times.
 * Positions [count][3] in [0, box), velocities [count][3] and IDs [count]; each may be NULL.
 * BF_BAD_INPUT for a value that is not finite or a dataset that is missing. */
bf_status bf_snapshot_reader_read(bf_snapshot_reader *reader, int64_t first, int64_t count,
                                  double *positions, double *velocities, uint64_t *ids);
/* Accepts NULL. */
void bf_snapshot_reader_close(bf_snapshot_reader *reader);

#endif
