/* One file of a snapshot, in any format: what its header states, and its numbers as they are
 * stored. A format knows nothing of sets of files or of what the units mean. */
#ifndef BF_SNAPSHOT_INPUT_PART_H
#define BF_SNAPSHOT_INPUT_PART_H

#include "base/status.h"

#include <math.h>
#include <stdbool.h>

enum { BF_MAX_TYPES = 16, BF_DARK_MATTER = 1 };
#define BF_MAX_IN_A_FILE ((int64_t)1 << 44)
#define BF_WORD 4294967296.0

/* Three doubles a particle, three doubles, a uint64_t, and a double. */
typedef enum { BF_COORDINATES, BF_VELOCITIES, BF_IDS, BF_MASSES, BF_BLOCKS } bf_block;

/* The numbers that a header may state. Units are in cgs. */
typedef enum {
    BF_STATED_BOX,
    BF_STATED_FILES,
    BF_STATED_TIME,
    BF_STATED_SCALE_FACTOR,
    BF_STATED_REDSHIFT,
    BF_STATED_OMEGA_M,
    BF_STATED_OMEGA_LAMBDA,
    BF_STATED_OMEGA_RADIATION,
    BF_STATED_OMEGA_NEUTRINOS,
    BF_STATED_OMEGA_K,
    BF_STATED_T_CMB,
    BF_STATED_N_EFF,
    BF_STATED_H,
    BF_STATED_W0,
    BF_STATED_WA,
    BF_STATED_LENGTH_UNIT,
    BF_STATED_MASS_UNIT,
    BF_STATED_SPEED_UNIT,
    BF_STATED_HUBBLE,    /* Gadget-4's H0 / HubbleParam, in the file's units */
    BF_STATED_H_SCALING, /* the coordinates' power of h */
    BF_STATED_A_SCALING, /* the velocities' power of a */
    BF_STATED_COUNT
} bf_stated;

/* What a file does not state is NAN. */
typedef struct {
    double stated[BF_STATED_COUNT];
    bool has_swift_units;
    int64_t count[BF_MAX_TYPES]; /* in this file */
    double total[BF_MAX_TYPES];  /* in all files; perhaps only modulo BF_WORD */
    double mass[BF_MAX_TYPES];
    bool has[BF_MAX_TYPES][BF_BLOCKS]; /* an entry for each particle */
    char doubt[200];                   /* "", or what deserves a warning */
} bf_part_header;

/* The blocks that will be read, beside every type's coordinates and masses. */
typedef struct {
    int type; /* -1: all */
    bool velocities, ids;
} bf_part_needs;

/* No message names the file. */
typedef struct {
    /* Fills in a header that states nothing yet. Close *file even after a failure. */
    bf_status (*open)(const char *path, bf_part_needs needs, bf_part_header *header, void **file);
    /* A range within a block that the header says it has. */
    bf_status (*read)(void *file, int type, bf_block block, int64_t first, int64_t count,
                      void *values);
    void (*close)(void *file);
} bf_snapshot_format;

extern const bf_snapshot_format bf_hdf5_snapshot, bf_gadget_snapshot;

/* Whether a file that opens with these bytes is in Gadget's binary format 1 or 2. */
bool bf_starts_as_gadget(const unsigned char start[4]);

/* Starts as {0}, which is closed. */
typedef struct {
    const bf_snapshot_format *format;
    void *file;
    bf_part_header header;
} bf_part;

/* Tells the format from the contents. A failure leaves the part closed. */
bf_status bf_part_open(const char *path, bf_part_needs needs, bf_part *part);
void bf_part_close(bf_part *part);

/* As Gadget names its datasets. */
const char *bf_block_name(bf_block block);

static inline double bf_either(double first, double second) {
    return isnan(first) ? second : first;
}

static inline double bf_if_positive(double value) {
    return value > 0.0 && isfinite(value) ? value : NAN;
}

#endif
