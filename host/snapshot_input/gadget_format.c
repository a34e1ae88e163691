/* Gadget's binary formats. A file is a series of records, each between two copies of its length as
 * a 32-bit number: the header, positions, velocities, IDs, and masses for the types that have none
 * in the header. Within a record the types follow one another. Format 2 puts a record with a
 * four-letter label before each, and may have them in any order.
 *
 * Nothing here is allocated by a number from the file, and no value is read before its record has
 * been found whole. */
#include "base/memory.h"
#include "snapshot_input/part.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

enum { MARKER = 4, LABEL = 4, LABEL_RECORD = 8, MOST_RECORDS = 256 };
enum { GADGET2_HEADER = 256, GADGET2_TYPES = 6 };
/* Gadget-4's header grows with the NTYPES that it was built with. */
enum { GADGET4_FIXED = 48, GADGET4_PER_TYPE = 24 };
enum { LONGEST_HEADER = GADGET4_FIXED + GADGET4_PER_TYPE * BF_MAX_TYPES };

static const char *const LABELS[BF_BLOCKS] = {"POS ", "VEL ", "ID  ", "MASS"};

typedef struct {
    FILE *stream;
    int64_t size, next; /* in bytes; `next` is where a record starts */
    bool big_endian, labelled;
    int width[BF_BLOCKS];                   /* of a value; 0 until the record is found */
    int64_t start[BF_MAX_TYPES][BF_BLOCKS]; /* of a type's values */
} gadget_part;

static uint64_t whole_number(const unsigned char *bytes, int width, bool big_endian) {
    uint64_t value = 0;
    for (int i = 0; i < width; i++) {
        value = value << 8 | bytes[big_endian ? i : width - 1 - i];
    }
    return value;
}

static double real_number(const unsigned char *bytes, int width, bool big_endian) {
    const union {
        uint64_t bits;
        double value;
    } wide = {whole_number(bytes, width, big_endian)};
    const union {
        uint32_t bits;
        float value;
    } narrow = {(uint32_t)wide.bits};
    return width == 8 ? wide.value : narrow.value;
}

static int values_per_particle(bf_block block) {
    return block <= BF_VELOCITIES ? 3 : 1;
}

static bool is_header_length(uint64_t length) {
    return length == GADGET2_HEADER || (length > GADGET4_FIXED && length <= LONGEST_HEADER &&
                                        (length - GADGET4_FIXED) % GADGET4_PER_TYPE == 0);
}

static bool is_first_length(uint64_t length) {
    return length == LABEL_RECORD || is_header_length(length);
}

bool bf_starts_as_gadget(const unsigned char start[4]) {
    return is_first_length(whole_number(start, MARKER, false)) ||
           is_first_length(whole_number(start, MARKER, true));
}

static bf_status require_bytes(const gadget_part *part, int64_t end, const char *what) {
    if (end > part->size) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is cut short: its %s record needs %lld bytes or more, but the file has "
                       "%lld; copy it again",
                       what, (long long)end, (long long)part->size);
    }
    return BF_OK;
}

static bf_status read_bytes(const gadget_part *part, int64_t at, int64_t count, const char *what,
                            void *bytes) {
    const bf_status status = require_bytes(part, at + count, what);
    if (status == BF_OK && (fseeko(part->stream, at, SEEK_SET) != 0 ||
                            fread(bytes, 1, (size_t)count, part->stream) != (size_t)count)) {
        return BF_FAIL(BF_BAD_INPUT, "cannot read its %s record; is it still being written?", what);
    }
    return status;
}

static bf_status read_marker(const gadget_part *part, int64_t at, const char *what,
                             int64_t *length) {
    unsigned char bytes[MARKER] = {0};
    const bf_status status = read_bytes(part, at, MARKER, what, bytes);
    *length = (int64_t)whole_number(bytes, MARKER, part->big_endian);
    return status;
}

/* Moves on past a record of this length, whose markers hold only its low 32 bits. */
static bf_status pass_record(gadget_part *part, int64_t length, const char *what) {
    int64_t closing = 0;
    const bf_status status = read_marker(part, part->next + MARKER + length, what, &closing);
    if (status == BF_OK && closing != (uint32_t)length) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is damaged: its %s record opens with the length %lld but closes with "
                       "%lld; copy it again",
                       what, (long long)length, (long long)closing);
    }
    part->next += MARKER + length + MARKER;
    return status;
}

/* `what` is the record that is sought. */
static bf_status read_label(gadget_part *part, const char *what, char label[LABEL]) {
    const bf_status status = read_bytes(part, part->next + MARKER, LABEL, what, label);
    return status != BF_OK ? status : pass_record(part, LABEL_RECORD, "label");
}

/* Takes a header's members in turn. */
typedef struct {
    const unsigned char *at;
    bool big_endian;
} cursor;

static double take_whole(cursor *in, int width) {
    in->at += width;
    return (double)whole_number(in->at - width, width, in->big_endian);
}

static double take_real(cursor *in) {
    in->at += 8;
    return real_number(in->at - 8, 8, in->big_endian);
}

/* Codes differ on where the totals' high words go, so only the low words are taken. */
static void parse_gadget2(cursor in, double counts[], bf_part_header *header) {
    double *stated = header->stated;
    for (int type = 0; type < GADGET2_TYPES; type++) {
        counts[type] = take_whole(&in, 4);
    }
    for (int type = 0; type < GADGET2_TYPES; type++) {
        header->mass[type] = take_real(&in);
    }
    stated[BF_STATED_TIME] = take_real(&in);
    stated[BF_STATED_REDSHIFT] = take_real(&in);
    in.at += 8; /* flags for star formation and feedback */
    for (int type = 0; type < GADGET2_TYPES; type++) {
        header->total[type] = take_whole(&in, 4);
    }
    in.at += 4; /* a flag for cooling */
    stated[BF_STATED_FILES] = take_whole(&in, 4);
    stated[BF_STATED_BOX] = take_real(&in);
    stated[BF_STATED_OMEGA_M] = take_real(&in);
    stated[BF_STATED_OMEGA_LAMBDA] = take_real(&in);
    stated[BF_STATED_H] = take_real(&in);
    for (int type = 0; type < GADGET2_TYPES && stated[BF_STATED_FILES] <= 1.0; type++) {
        /* Gadget does not read a single file's totals, so some writers leave them out. */
        header->total[type] = bf_if_positive(header->total[type]);
    }
}

static void parse_gadget4(cursor in, int types, double counts[], bf_part_header *header) {
    for (int type = 0; type < types; type++) {
        counts[type] = take_whole(&in, 8);
    }
    for (int type = 0; type < types; type++) {
        header->total[type] = take_whole(&in, 8);
    }
    for (int type = 0; type < types; type++) {
        header->mass[type] = take_real(&in);
    }
    header->stated[BF_STATED_TIME] = take_real(&in);
    header->stated[BF_STATED_REDSHIFT] = take_real(&in);
    header->stated[BF_STATED_BOX] = take_real(&in);
    header->stated[BF_STATED_FILES] = take_whole(&in, 4);
}

/* Finds the byte order and the format, and leaves the header's bytes. */
static bf_status read_header(gadget_part *part, unsigned char *bytes, int64_t *length) {
    char label[LABEL] = {'H', 'E', 'A', 'D'};
    bf_status status = read_marker(part, 0, "header", length);
    part->big_endian = !is_first_length((uint64_t)*length);
    status = status != BF_OK ? status : read_marker(part, 0, "header", length);
    part->labelled = *length == LABEL_RECORD;
    if (status == BF_OK && part->labelled) {
        status = read_label(part, "header", label);
        status = status != BF_OK ? status : read_marker(part, part->next, "header", length);
    }
    if (status == BF_OK &&
        (memcmp(label, "HEAD", LABEL) != 0 || !is_header_length((uint64_t)*length))) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it does not open with a snapshot's header, which has 256 bytes or, from "
                       "Gadget-4, 48 + 24 NTYPES for at most %d types; is it a halo catalogue?",
                       BF_MAX_TYPES);
    }
    const int64_t at = part->next + MARKER;
    status = status != BF_OK ? status : pass_record(part, *length, "header");
    return status != BF_OK ? status : read_bytes(part, at, *length, "header", bytes);
}

static bf_status parse_header(gadget_part *part, bf_part_header *header) {
    unsigned char bytes[LONGEST_HEADER] = {0};
    double counts[BF_MAX_TYPES] = {0.0};
    int64_t length = 0;
    const bf_status status = read_header(part, bytes, &length);
    if (status != BF_OK) {
        return status;
    }
    const cursor in = {bytes, part->big_endian};
    if (length == GADGET2_HEADER) {
        parse_gadget2(in, counts, header);
    } else {
        parse_gadget4(in, (int)(length - GADGET4_FIXED) / GADGET4_PER_TYPE, counts, header);
    }
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        if (counts[type] > (double)BF_MAX_IN_A_FILE) {
            return BF_FAIL(BF_BAD_INPUT,
                           "its header counts %.4g particles of type %d in this file, which cannot "
                           "be; it is damaged, or not a snapshot",
                           counts[type], type);
        }
        header->count[type] = (int64_t)counts[type];
        for (int block = 0; block < BF_BLOCKS; block++) {
            header->has[type][block] =
                counts[type] > 0.0 && (block != BF_MASSES || header->mass[type] == 0.0);
        }
    }
    return BF_OK;
}

/* How many values of a block belong to the types before this one. */
static int64_t values_before(const bf_part_header *header, bf_block block, int type) {
    int64_t values = 0;
    for (int earlier = 0; earlier < type; earlier++) {
        values += header->has[earlier][block] ? header->count[earlier] : 0;
    }
    return values * values_per_particle(block);
}

/* For a multiple of 2^30 values both widths have the marker 0. They are wide if that marker follows
 * them and the file has room for them, and for as wide velocities after positions. */
static bool fits_wide(const gadget_part *part, bf_block block, int64_t at, int64_t values) {
    const int64_t records = block == BF_COORDINATES ? 2 : 1;
    int64_t closing = 0;
    return at + records * 8 * values + MARKER <= part->size &&
           read_marker(part, at + 8 * values, "next", &closing) == BF_OK && closing == 0;
}

/* The record at part->next. Its length tells the width of its values. */
static bf_status place_block(gadget_part *part, const bf_part_header *header, bf_block block) {
    const char *what = bf_block_name(block);
    const int64_t values = values_before(header, block, BF_MAX_TYPES), at = part->next + MARKER;
    int64_t opening = 0;
    const bf_status status = read_marker(part, part->next, what, &opening);
    if (status != BF_OK) {
        return status;
    }
    const bool narrow = opening == (uint32_t)(4 * values), wide = opening == (uint32_t)(8 * values);
    if (!narrow && !wide) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "its header counts %lld particles, but its %s record of %lld bytes does not "
            "hold as many with 32- or 64-bit values; it is damaged, or in another format",
            (long long)(values / values_per_particle(block)), what, (long long)opening);
    }
    part->width[block] = !narrow || (wide && fits_wide(part, block, at, values)) ? 8 : 4;
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        part->start[type][block] = at + part->width[block] * values_before(header, block, type);
    }
    return pass_record(part, part->width[block] * values, what);
}

/* BF_BLOCKS once all are found. */
static bf_block first_sought(const gadget_part *part, const bf_part_header *header) {
    bf_block block = BF_COORDINATES;
    while (block < BF_BLOCKS &&
           (part->width[block] > 0 || values_before(header, block, BF_MAX_TYPES) == 0)) {
        block++;
    }
    return block;
}

static bf_status place_labelled(gadget_part *part, const bf_part_header *header, bf_block sought) {
    char label[LABEL] = "";
    int64_t length = 0;
    bf_status status = read_label(part, bf_block_name(sought), label);
    for (bf_block block = 0; block < BF_BLOCKS && status == BF_OK; block++) {
        if (memcmp(label, LABELS[block], LABEL) == 0 &&
            values_before(header, block, BF_MAX_TYPES) > 0) {
            return place_block(part, header, block);
        }
    }
    status = status != BF_OK ? status : read_marker(part, part->next, "next", &length);
    return status != BF_OK ? status : pass_record(part, length, "next");
}

static bf_status place_blocks(gadget_part *part, const bf_part_header *header) {
    bf_status status = BF_OK;
    for (int record = 0; status == BF_OK && first_sought(part, header) < BF_BLOCKS; record++) {
        const bf_block sought = first_sought(part, header);
        if (part->next == part->size || record == MOST_RECORDS) {
            return BF_FAIL(BF_BAD_INPUT, "it lacks the %s record; is it cut short?",
                           bf_block_name(sought));
        }
        status = part->labelled ? place_labelled(part, header, sought)
                                : place_block(part, header, sought);
    }
    return status;
}

static bf_status open_part(const char *path, bf_part_needs needs, bf_part_header *header,
                           void **file) {
    (void)needs;
    gadget_part *part = bf_allocate(1, sizeof *part, "a snapshot's file");
    *file = part;
    if (part == NULL) {
        return BF_FAILED;
    }
    struct stat about;
    part->stream = fopen(path, "rb");
    if (part->stream == NULL || fstat(fileno(part->stream), &about) != 0) {
        return BF_FAIL(BF_BAD_INPUT, "cannot open it: %s", strerror(errno));
    }
    part->size = about.st_size;
    const bf_status status = parse_header(part, header);
    return status != BF_OK ? status : place_blocks(part, header);
}

/* The values are widened in place, from the last one back. */
static bf_status read_block(void *file, int type, bf_block block, int64_t first, int64_t count,
                            void *values) {
    const gadget_part *part = file;
    const int width = part->width[block], each = values_per_particle(block);
    const bf_status status = read_bytes(part, part->start[type][block] + first * each * width,
                                        count * each * width, bf_block_name(block), values);
    for (int64_t i = count * each - 1; i >= 0 && status == BF_OK; i--) {
        const unsigned char *bytes = (const unsigned char *)values + i * width;
        if (block == BF_IDS) {
            ((uint64_t *)values)[i] = whole_number(bytes, width, part->big_endian);
        } else {
            ((double *)values)[i] = real_number(bytes, width, part->big_endian);
        }
    }
    return status;
}

static void close_part(void *file) {
    gadget_part *part = file;
    if (part->stream != NULL) {
        fclose(part->stream);
    }
    bf_release(part);
}

const bf_snapshot_format bf_gadget_snapshot = {open_part, read_block, close_part};
