#include "snapshot_input/file_set.h"

#include "base/memory.h"

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { MAX_FILES = 65536 };
#define LARGEST_MASS 1e60

/* Gadget's users name a snapshot without its ending. */
static void complete_name(const char *path, char name[BF_SET_PATH_SIZE]) {
    static const char *const endings[] = {"", ".hdf5", ".0.hdf5", ".0"};
    for (size_t i = 0; i < sizeof endings / sizeof endings[0]; i++) {
        snprintf(name, BF_SET_PATH_SIZE, "%.4096s%s", path, endings[i]);
        if (access(name, F_OK) == 0) {
            return;
        }
    }
    snprintf(name, BF_SET_PATH_SIZE, "%.4096s", path);
}

/* A dot and digits, which end at `end`. */
static bool has_number_before(bf_file_set *set, const char *end) {
    const char *name = set->given;
    size_t start = set->number_end = end == NULL ? 0 : (size_t)(end - name);
    while (start > 0 && name[start - 1] >= '0' && name[start - 1] <= '9') {
        start--;
    }
    set->number_start = start;
    return start > 0 && start < set->number_end && name[start - 1] == '.';
}

static bf_status open_file(bf_file_set *set, int number) {
    if (set->part.file != NULL && set->number == number) {
        return BF_OK;
    }
    bf_part_close(&set->part);
    set->number = number;
    const size_t size = sizeof set->path;
    const int length = set->files > 1
                           ? snprintf(set->path, size, "%.*s%d%s", (int)set->number_start,
                                      set->given, number, set->given + set->number_end)
                           : snprintf(set->path, size, "%s", set->given);
    return (size_t)length < size ? bf_part_open(set->path, set->needs, &set->part)
                                 : BF_FAIL(BF_BAD_INPUT, "its name is too long");
}

/* One file that holds every particle is the whole snapshot, whatever it was made from. */
static bool holds_all(const bf_part_header *header) {
    bool any = false;
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        if ((double)header->count[type] != bf_either(header->total[type], 0.0)) {
            return false;
        }
        any |= header->count[type] > 0;
    }
    return any;
}

static bf_status count_files(bf_file_set *set) {
    const double files = set->header.stated[BF_STATED_FILES];
    if (!(files > 1.0) || holds_all(&set->header)) {
        return BF_OK;
    }
    if (files > MAX_FILES || !(has_number_before(set, strchr(set->given, '\0')) ||
                               has_number_before(set, strrchr(set->given, '.')))) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "it is one of %.10g files, which must be named NAME.0.hdf5, NAME.1.hdf5, ... "
            "or NAME.0, NAME.1, ..., and number at most %d",
            files, MAX_FILES);
    }
    set->files = (int)files;
    bf_part_close(&set->part);
    return BF_OK;
}

static bool differ(double first, double second) {
    return fabs(first - second) > 1e-6 * fmax(fabs(first), fabs(second));
}

static bf_status require_same_snapshot(const bf_part_header *all, const bf_part_header *own) {
    if (differ(1.0 + all->stated[BF_STATED_REDSHIFT], 1.0 + own->stated[BF_STATED_REDSHIFT]) ||
        differ(all->stated[BF_STATED_TIME], own->stated[BF_STATED_TIME]) ||
        differ(all->stated[BF_STATED_SCALE_FACTOR], own->stated[BF_STATED_SCALE_FACTOR])) {
        return BF_FAIL(BF_BAD_INPUT, "it is from another time than the other files of its set");
    }
    if (differ(all->stated[BF_STATED_BOX], own->stated[BF_STATED_BOX])) {
        return BF_FAIL(BF_BAD_INPUT, "it has another BoxSize than the other files of its set");
    }
    return BF_OK;
}

/* Leaves the file's counts in `starts`. A file without particles of a type says little of it. */
static bf_status add_file(bf_file_set *set, int number) {
    bf_part_header *all = &set->header;
    const bf_part_header *own = &set->part.header;
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        set->starts[type * set->files + number + 1] = own->count[type];
        if (own->count[type] == 0) {
            continue;
        }
        for (int block = 0; block < BF_BLOCKS; block++) {
            const bool before = all->has[type][block], now = own->has[type][block];
            all->has[type][block] = all->count[type] == 0 ? now
                                    : block == BF_MASSES  ? before || now
                                                          : before && now;
        }
        all->mass[type] = all->count[type] == 0 ? own->mass[type] : all->mass[type];
        all->count[type] += own->count[type];
        if (all->count[type] > BF_MAX_IN_A_FILE) {
            return BF_FAIL(BF_BAD_INPUT, "its set has over 2^44 particles, which cannot be");
        }
        if (differ(all->mass[type], own->mass[type]) && !own->has[type][BF_MASSES]) {
            return BF_FAIL(BF_BAD_INPUT, "it has other masses than the other files of its set");
        }
    }
    for (int which = BF_STATED_H_SCALING; which <= BF_STATED_A_SCALING; which++) {
        all->stated[which] = bf_either(all->stated[which], own->stated[which]);
    }
    return require_same_snapshot(all, own);
}

static bf_status check_totals(bf_file_set *set) {
    bf_part_header *all = &set->header;
    /* N-GenIC and its heirs keep the high word of type 1 as the total of type 2. */
    if (all->count[2] == 0 && all->total[2] == floor((double)all->count[1] / BF_WORD)) {
        all->total[2] = 0.0;
    }
    for (int type = 0; type < BF_MAX_TYPES; type++) {
        const double count = (double)all->count[type], total = all->total[type];
        const bool is_read = set->needs.type < 0 || set->needs.type == type;
        if (is_read && !isnan(total) && total != count && total != fmod(count, BF_WORD)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "its header counts %.0f particles of PartType%d but its %d file(s) hold "
                           "%.0f; is part of the snapshot missing?",
                           total, type, set->files, count);
        }
    }
    return BF_OK;
}

bf_status bf_file_set_open(const char *path, bf_part_needs needs, bf_file_set *set) {
    set->files = 1;
    set->needs = needs;
    complete_name(path, set->given);
    bf_status status = open_file(set, 0);
    set->header = set->part.header;
    status = status != BF_OK ? status : count_files(set);
    if (status != BF_OK) {
        return status;
    }
    const int places = BF_MAX_TYPES * set->files;
    set->starts = bf_allocate((size_t)places + 1, sizeof(int64_t), "a list of files");
    if (set->starts == NULL) {
        return BF_FAILED;
    }
    memset(set->header.count, 0, sizeof set->header.count);
    for (int number = 0; number < set->files && status == BF_OK; number++) {
        status = open_file(set, number);
        status = status != BF_OK ? status : add_file(set, number);
    }
    for (int i = 0; i < places && status == BF_OK; i++) {
        set->starts[i + 1] += set->starts[i];
    }
    return status != BF_OK ? status : check_totals(set);
}

void bf_file_set_close(bf_file_set *set) {
    bf_part_close(&set->part);
    bf_release(set->starts);
    set->starts = NULL;
}

static bf_status check_values(int type, bf_block block, int64_t first, int64_t count,
                              const double *values) {
    const int each = block == BF_MASSES ? 1 : 3;
    for (int64_t i = 0; i < each * count; i++) {
        const bool bad_mass = block == BF_MASSES && (values[i] < 0.0 || values[i] > LARGEST_MASS);
        if (!isfinite(values[i]) || bad_mass) {
            return BF_FAIL(BF_BAD_INPUT, "PartType%d/%s[%lld] is %s; replace that value", type,
                           bf_block_name(block), (long long)(first + i / each),
                           isfinite(values[i]) ? "not a mass" : "not finite");
        }
    }
    return BF_OK;
}

static bf_status read_in_file(bf_file_set *set, int type, bf_block block, int64_t first,
                              int64_t count, void *values) {
    const bf_part *part = &set->part;
    if (block == BF_MASSES && !(set->header.has[type][block] && part->header.has[type][block])) {
        const double mass = bf_if_positive(part->header.mass[type]);
        for (int64_t i = 0; i < count; i++) {
            ((double *)values)[i] = mass <= LARGEST_MASS ? mass : NAN;
        }
        return BF_OK;
    }
    if (!part->header.has[type][block] || first + count > part->header.count[type]) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it has changed since it was opened; wait until it is written");
    }
    const bf_status status = part->format->read(part->file, type, block, first, count, values);
    return status != BF_OK || block == BF_IDS ? status
                                              : check_values(type, block, first, count, values);
}

bf_status bf_file_set_read(bf_file_set *set, bf_block block, int64_t first, int64_t count,
                           void *values) {
    const int64_t bytes = block <= BF_VELOCITIES ? 3 * 8 : 8;
    bf_status status = BF_OK;
    int place = 0;
    for (int64_t done = 0; done < count && status == BF_OK;) {
        while (set->starts[place + 1] <= first + done) {
            place++;
        }
        const int64_t left = set->starts[place + 1] - first - done;
        const int64_t length = left < count - done ? left : count - done;
        status = open_file(set, place % set->files);
        if (status == BF_OK) {
            status = read_in_file(set, place / set->files, block, first + done - set->starts[place],
                                  length, (char *)values + done * bytes);
        }
        done += length;
    }
    return status;
}
