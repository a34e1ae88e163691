#include "snapshot_input/part.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

const char *bf_block_name(bf_block block) {
    static const char *const names[] = {"Coordinates", "Velocities", "ParticleIDs", "Masses"};
    return names[block];
}

static bf_status read_start(const char *path, unsigned char start[4]) {
    struct stat about;
    if (stat(path, &about) == 0 && !S_ISREG(about.st_mode)) {
        return BF_FAIL(BF_BAD_INPUT, "it is %s",
                       S_ISDIR(about.st_mode) ? "a folder; name one of the snapshot's files in it"
                                              : "a pipe or a device; save the snapshot to a file");
    }
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return BF_FAIL(BF_BAD_INPUT, "cannot open it: %s", strerror(errno));
    }
    const bool whole = fread(start, 1, 4, file) == 4;
    fclose(file);
    return whole ? BF_OK : BF_FAIL(BF_BAD_INPUT, "it is empty or cut short; copy it again");
}

static void state_nothing(bf_part_header *header) {
    *header = (bf_part_header){0};
    for (int i = 0; i < BF_STATED_COUNT; i++) {
        header->stated[i] = NAN;
    }
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        header->total[type] = header->mass[type] = NAN;
    }
}

bf_status bf_part_open(const char *path, bf_part_needs needs, bf_part *part) {
    unsigned char start[4];
    bf_status status = read_start(path, start);
    if (status != BF_OK) {
        return status;
    }
    state_nothing(&part->header);
    part->format = bf_starts_as_gadget(start) ? &bf_gadget_snapshot : &bf_hdf5_snapshot;
    status = part->format->open(path, needs, &part->header, &part->file);
    /* HDF5's signature may also come later in a file, so HDF5 had its turn. */
    if (status == BF_BAD_INPUT && part->file == NULL && memcmp(start, "\x89HDF", 4) != 0) {
        bf_set_error("it is not an HDF5 file, nor a snapshot in Gadget's binary format 1 or 2; "
                     "convert it to one of these");
    }
    if (status == BF_OK && isnan(bf_if_positive(part->header.stated[BF_STATED_BOX]))) {
        status = BF_FAIL(BF_BAD_INPUT, "it has no header with a positive BoxSize; give a "
                                       "Gadget-style snapshot of a periodic box");
    }
    if (status != BF_OK) {
        bf_part_close(part);
    }
    return status;
}

void bf_part_close(bf_part *part) {
    if (part->file != NULL) {
        part->format->close(part->file);
    }
    part->file = NULL;
}
