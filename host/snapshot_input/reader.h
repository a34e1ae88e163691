/* Reads the particles of a snapshot, ours or another code's, in HDF5 or in Gadget's binary formats,
 * in one file or several, and converts them to comoving Mpc/h, peculiar km/s and 1e10 Msun/h. */
#ifndef BF_SNAPSHOT_INPUT_READER_H
#define BF_SNAPSHOT_INPUT_READER_H

#include "config/config.h"

/* A spectrum is of the types that power.particle_type names. A start is from PartType1, which must
 * be the only type, have one mass and fill the box. */
typedef enum { BF_FOR_REAL_SPACE, BF_FOR_REDSHIFT_SPACE, BF_FOR_A_START } bf_snapshot_use;

/* What a file does not state is NAN. */
typedef struct {
    int64_t count;          /* of the types that are read, in all files */
    int64_t most_of_a_type; /* among those */
    char types[64];         /* such as "types 0, 1, 4" */
    bool is_weighted;       /* their masses may differ */
    bool has_velocities, has_ids;
    double box;        /* Mpc/h */
    double total_mass; /* of all types, read or not; from a sample if it is stored by particle */
    double a, redshift;
    double omega_m, omega_lambda, omega_k, h, w0, wa;
    double omega_radiation, omega_neutrinos, t_cmb, n_eff;
} bf_snapshot_facts;

typedef struct bf_snapshot_reader bf_snapshot_reader;

/* Quick: reads the headers and a sample of the particles. `path` is the file, or any one of a set.
 * Where the file does not tell its units, the config's ic.snapshot_unit and [cosmology] help; it
 * need not be resolved. Notes what it found, and warns of what is doubtful. */
bf_status bf_snapshot_reader_open(const char *path, bf_snapshot_use use, const bf_config *config,
                                  bf_reporter *reporter, bf_snapshot_reader **reader);
const bf_snapshot_facts *bf_snapshot_reader_facts(const bf_snapshot_reader *reader);

/* Each may be NULL. */
typedef struct {
    double *positions, *velocities; /* [count][3]; positions are in [0, box) */
    double *masses;
    uint64_t *ids;
} bf_snapshot_arrays;

/* Particles first .. first + count - 1, by type and then in the files' order; any range, any number
 * of times. BF_BAD_INPUT for a value that is not finite or a block that is missing. For a start,
 * reading the masses checks that they are equal. */
bf_status bf_snapshot_reader_read(bf_snapshot_reader *reader, int64_t first, int64_t count,
                                  bf_snapshot_arrays arrays);
/* Accepts NULL. */
void bf_snapshot_reader_close(bf_snapshot_reader *reader);

#endif
