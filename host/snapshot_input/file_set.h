/* The files of one snapshot as one list of particles, by type and then by file, as stored. */
#ifndef BF_SNAPSHOT_INPUT_FILE_SET_H
#define BF_SNAPSHOT_INPUT_FILE_SET_H

#include "config/config.h"
#include "snapshot_input/part.h"

#define BF_SET_PATH_SIZE (BF_PATH_SIZE + 32)

/* Starts as {0}. */
typedef struct {
    /* Of all files together: the counts are sums, and a block is there if every file has it. */
    bf_part_header header;
    int files;
    int64_t *starts; /* [type * files + file], and the total */
    bf_part_needs needs;
    char given[BF_SET_PATH_SIZE];
    size_t number_start, number_end; /* of the file's number within `given`, if files > 1 */
    bf_part part;                    /* the one that is open, */
    int number;
    char path[BF_SET_PATH_SIZE]; /* or that failed to */
} bf_file_set;

/* Opens every file once. Close the set even if this fails. No message names the file, which is
 * set->path. */
bf_status bf_file_set_open(const char *path, bf_part_needs needs, bf_file_set *set);
void bf_file_set_close(bf_file_set *set);

/* Where a type starts in the list; BF_MAX_TYPES gives the list's length. */
static inline int64_t bf_type_start(const bf_file_set *set, int type) {
    return set->starts[(int64_t)type * set->files];
}

/* Any range of the list, of types that have the block. Masses also come from the header's table,
 * and are NAN where there are none. BF_BAD_INPUT for a value that no particle can have. */
bf_status bf_file_set_read(bf_file_set *set, bf_block block, int64_t first, int64_t count,
                           void *values);

#endif
