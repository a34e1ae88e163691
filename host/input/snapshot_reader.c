/* The datasets' own lengths give the particle counts; the header's totals only check them. */
#include "input/snapshot_reader.h"

#include "base/memory.h"
#include "input/snapshot_units.h"

#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#define IDS "/PartType1/ParticleIDs"
#define MASSES "/PartType1/Masses"
#define MAX_FILES 65536
#define MAX_IN_A_FILE ((hsize_t)1 << 44)
#define MAX_TYPES 16
#define WORD 4294967296.0
#define PATH_ROOM (BF_PATH_SIZE + 32)

struct bf_snapshot_reader {
    bf_snapshot_facts facts;
    bf_snapshot_units units;
    const char *velocities;
    double stored_mass;
    char given[PATH_ROOM];
    size_t number_start, number_end; /* of the file's number within `given` */
    int64_t *starts;                 /* of each file's particles, and the total */
    hid_t file;
    int file_number;
    char path[PATH_ROOM]; /* of the open file */
};

/* Gadget's users name a snapshot without its ending. */
static void complete_name(const char *path, char name[PATH_ROOM]) {
    static const char *const endings[] = {"", ".hdf5", ".0.hdf5"};
    for (size_t i = 0; i < sizeof endings / sizeof endings[0]; i++) {
        snprintf(name, PATH_ROOM, "%.4096s%s", path, endings[i]);
        if (access(name, F_OK) == 0) {
            return;
        }
    }
    snprintf(name, PATH_ROOM, "%.4096s", path);
}

static bool find_file_number(bf_snapshot_reader *reader) {
    const char *name = reader->given, *ending = strrchr(name, '.');
    size_t start = reader->number_end = ending == NULL ? 0 : (size_t)(ending - name);
    while (start > 0 && name[start - 1] >= '0' && name[start - 1] <= '9') {
        start--;
    }
    reader->number_start = start;
    return start > 0 && start < reader->number_end && name[start - 1] == '.';
}

static bf_status open_file(bf_snapshot_reader *reader, int number) {
    if (reader->file >= 0 && reader->file_number == number) {
        return BF_OK;
    }
    bf_hdf5_close(&reader->file);
    reader->file_number = number;
    const size_t size = sizeof reader->path;
    const int length = reader->facts.files > 1
                           ? snprintf(reader->path, size, "%.*s%d%s", (int)reader->number_start,
                                      reader->given, number, reader->given + reader->number_end)
                           : snprintf(reader->path, size, "%s", reader->given);
    return (size_t)length < size ? bf_hdf5_open(reader->path, &reader->file)
                                 : BF_FAIL(BF_BAD_INPUT, "its name is too long");
}

static bool has_shape(hid_t file, const char *dataset, int64_t rows, int columns) {
    hsize_t shape[3];
    const int rank = bf_hdf5_read_shape(file, dataset, shape);
    return shape[0] == (hsize_t)rows &&
           (rank == 1 ? columns == 1 : rank == 2 && shape[1] == (hsize_t)columns);
}

/* NAN if the header states none. A total that needs 64 bits has no use for its high word. */
static double stated_total(hid_t file, int type) {
    double low[MAX_TYPES], high[MAX_TYPES];
    if (bf_hdf5_read_numbers(file, "/Header", "NumPart_Total", MAX_TYPES, low) <= type) {
        return NAN;
    }
    const double total = low[type] < 0.0 ? low[type] + WORD : low[type];
    const int words =
        bf_hdf5_read_numbers(file, "/Header", "NumPart_Total_HighWord", MAX_TYPES, high);
    return total < WORD && words > type ? total + WORD * high[type] : total;
}

static bf_status require_one_type(hid_t file) {
    for (int type = 0; type < MAX_TYPES; type++) {
        char dataset[40];
        hsize_t shape[3];
        snprintf(dataset, sizeof dataset, "/PartType%d/Coordinates", type);
        bf_hdf5_read_shape(file, dataset, shape);
        if (type != 1 && (shape[0] > 0 || stated_total(file, type) > 0.0)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "it has particles of PartType%d; give a snapshot whose matter is all in "
                           "PartType1, with one mass",
                           type);
        }
    }
    return BF_OK;
}

static bf_status read_header(bf_snapshot_reader *reader) {
    double box[3];
    const int sides = bf_hdf5_read_numbers(reader->file, "/Header", "BoxSize", 3, box);
    if (sides == 0 || !(box[0] > 0.0 && isfinite(box[0]))) {
        return BF_FAIL(BF_BAD_INPUT, "it has no /Header with a positive BoxSize; give a "
                                     "Gadget-style snapshot of a periodic box");
    }
    if (sides == 2 || (sides == 3 && (box[1] != box[0] || box[2] != box[0]))) {
        return BF_FAIL(BF_BAD_INPUT, "its BoxSize is not that of a cube, the only shape supported");
    }
    reader->facts.box = box[0];
    const bf_status status = require_one_type(reader->file);
    return status != BF_OK ? status : bf_snapshot_read_epoch(reader->file, &reader->facts);
}

/* One file that holds every particle is the whole snapshot, whatever it was made from. */
static bf_status count_files(bf_snapshot_reader *reader, double total) {
    const double files = bf_hdf5_read_number(reader->file, "/Header", "NumFilesPerSnapshot");
    hsize_t shape[3];
    bf_hdf5_read_shape(reader->file, BF_SNAPSHOT_COORDINATES, shape);
    if (!(files > 1.0) || (double)shape[0] == total) {
        return BF_OK;
    }
    if (files > MAX_FILES || !find_file_number(reader)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is one of %g files, which must be named NAME.0.hdf5, NAME.1.hdf5, ... "
                       "and number at most %d",
                       files, MAX_FILES);
    }
    reader->facts.files = (int)files;
    bf_hdf5_close(&reader->file);
    return BF_OK;
}

static bf_status survey_file(bf_snapshot_reader *reader, int number) {
    bf_snapshot_facts *facts = &reader->facts, own = {0};
    hsize_t shape[3];
    const int rank = bf_hdf5_read_shape(reader->file, BF_SNAPSHOT_COORDINATES, shape);
    if (shape[0] > 0 && (rank != 2 || shape[1] != 3 || shape[0] > MAX_IN_A_FILE)) {
        return BF_FAIL(BF_BAD_INPUT, "%s must hold three numbers for each particle, as [N][3]",
                       BF_SNAPSHOT_COORDINATES);
    }
    if (bf_snapshot_read_epoch(reader->file, &own) != BF_OK ||
        fabs(own.a / facts->a - 1.0) > 1e-6) {
        return BF_FAIL(BF_BAD_INPUT, "it is from another time than the other files of its set");
    }
    const int64_t count = (int64_t)shape[0];
    reader->starts[number + 1] = facts->count += count;
    if (count > 0) {
        if (bf_hdf5_has(reader->file, "/PartType1/Velocity")) {
            reader->velocities = "/PartType1/Velocity";
        }
        facts->has_velocities &= has_shape(reader->file, reader->velocities, count, 3);
        facts->has_ids &= has_shape(reader->file, IDS, count, 1);
    }
    return BF_OK;
}

static bf_status survey_files(bf_snapshot_reader *reader) {
    bf_snapshot_facts *facts = &reader->facts;
    const double total = stated_total(reader->file, 1);
    bf_status status = count_files(reader, total);
    if (status == BF_OK) {
        reader->starts = bf_allocate((size_t)facts->files + 1, sizeof(int64_t), "a list of files");
        status = reader->starts == NULL ? BF_FAILED : BF_OK;
    }
    for (int i = 0; i < facts->files && status == BF_OK; i++) {
        status = open_file(reader, i);
        status = status != BF_OK ? status : survey_file(reader, i);
    }
    if (status != BF_OK) {
        return status;
    }
    if (facts->count == 0) {
        return BF_FAIL(BF_BAD_INPUT, "it has no particles in %s", BF_SNAPSHOT_COORDINATES);
    }
    const double count = (double)facts->count;
    if (!isnan(total) && total != count && total != fmod(count, WORD)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its header counts %.0f particles but its %d file(s) hold %.0f; is part of "
                       "the snapshot missing?",
                       total, facts->files, count);
    }
    return BF_OK;
}

static int file_of(const bf_snapshot_reader *reader, int64_t particle) {
    int number = 0;
    while (reader->starts[number + 1] <= particle) {
        number++;
    }
    return number;
}

/* Overwrites `room`, which holds `count` numbers. */
static bf_status require_one_mass(bf_snapshot_reader *reader, int64_t first, int64_t count,
                                  double *room) {
    const int64_t *start = reader->starts + reader->file_number;
    if (!has_shape(reader->file, MASSES, start[1] - start[0], 1)) {
        return BF_OK;
    }
    const bf_status status =
        bf_hdf5_read_rows(reader->file, MASSES, first, count, H5T_NATIVE_DOUBLE, room);
    if (status != BF_OK) {
        return status;
    }
    reader->stored_mass = isnan(reader->stored_mass) ? room[0] : reader->stored_mass;
    for (int64_t i = 0; i < count; i++) {
        if (!(fabs(room[i] - reader->stored_mass) <= 1e-5 * reader->stored_mass)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "its particles differ in mass (%g and %g); only equal masses are "
                           "supported",
                           reader->stored_mass, room[i]);
        }
    }
    return BF_OK;
}

/* Leaves open a file that has particles. */
static bf_status find_mass(bf_snapshot_reader *reader) {
    enum { SAMPLE = 256 };
    double values[SAMPLE];
    const int number = file_of(reader, 0);
    const int64_t count = reader->starts[number + 1];
    bf_status status = open_file(reader, number);
    if (status == BF_OK) {
        status = require_one_mass(reader, 0, count < SAMPLE ? count : SAMPLE, values);
    }
    reader->facts.mass = reader->stored_mass > 0.0 ? reader->stored_mass : NAN;
    if (status == BF_OK && isnan(reader->facts.mass) &&
        bf_hdf5_read_numbers(reader->file, "/Header", "MassTable", MAX_TYPES, values) > 1) {
        reader->facts.mass = values[1] > 0.0 ? values[1] : NAN;
    }
    return status;
}

static bf_status inspect(bf_snapshot_reader *reader, const bf_config *config,
                         bf_reporter *reporter) {
    bf_status status = open_file(reader, 0);
    if (status == BF_OK) {
        status = read_header(reader);
    }
    if (status == BF_OK) {
        status = survey_files(reader);
    }
    if (status == BF_OK) {
        status = find_mass(reader);
    }
    return status != BF_OK ? status
                           : bf_snapshot_find_units(reader->file, reader->velocities, config,
                                                    reporter, &reader->facts, &reader->units);
}

bf_status bf_snapshot_reader_open(const char *path, const bf_config *config, bf_reporter *reporter,
                                  bf_snapshot_reader **reader) {
    bf_snapshot_reader *made = bf_allocate(1, sizeof *made, "a snapshot reader");
    *reader = NULL;
    if (made == NULL) {
        return BF_FAILED;
    }
    made->facts = (bf_snapshot_facts){.files = 1, .has_velocities = true, .has_ids = true};
    made->velocities = "/PartType1/Velocities";
    made->stored_mass = NAN;
    made->file = -1;
    complete_name(path, made->given);
    const bf_status status = inspect(made, config, reporter);
    if (status != BF_OK) {
        bf_prefix_error("%s", made->path);
        bf_snapshot_reader_close(made);
        return status;
    }
    const bf_snapshot_facts *facts = &made->facts;
    bf_note(reporter, "%s: %lld particles in %d file%s, box %.9g Mpc/h, redshift %.9g; %s",
            made->given, (long long)facts->count, facts->files, facts->files == 1 ? "" : "s",
            facts->box, facts->redshift, made->units.description);
    *reader = made;
    return BF_OK;
}

const bf_snapshot_facts *bf_snapshot_reader_facts(const bf_snapshot_reader *reader) {
    return &reader->facts;
}

static bf_status read_vectors(const bf_snapshot_reader *reader, const char *dataset, double unit,
                              int64_t first, int64_t count, double *values) {
    const bf_status status =
        bf_hdf5_read_rows(reader->file, dataset, first, count, H5T_NATIVE_DOUBLE, values);
    for (int64_t i = 0; status == BF_OK && i < 3 * count; i++) {
        values[i] *= unit;
        if (!isfinite(values[i])) {
            return BF_FAIL(BF_BAD_INPUT, "%s[%lld] is not finite; replace that value", dataset,
                           (long long)(first + i / 3));
        }
    }
    return status;
}

/* Initial conditions often leave a particle just outside the box, but never a whole box away. */
static bf_status read_positions(bf_snapshot_reader *reader, int64_t first, int64_t count,
                                double *positions) {
    const double box = reader->facts.box;
    bf_status status = require_one_mass(reader, first, count, positions);
    if (status == BF_OK) {
        status = read_vectors(reader, BF_SNAPSHOT_COORDINATES, reader->units.length, first, count,
                              positions);
    }
    for (int64_t i = 0; status == BF_OK && i < 3 * count; i++) {
        const double x = positions[i];
        if (x < -box || x >= 2.0 * box) {
            return BF_FAIL(BF_BAD_INPUT,
                           "%s[%lld] is at %g times BoxSize; are both in the same unit?",
                           BF_SNAPSHOT_COORDINATES, (long long)(first + i / 3), x / box);
        }
        const double wrapped = x < 0.0 ? x + box : x >= box ? x - box : x;
        positions[i] = wrapped < box ? wrapped : 0.0;
    }
    return status;
}

static bf_status check_request(const bf_snapshot_reader *reader, int64_t first, int64_t count,
                               bool velocities, bool ids) {
    const bf_snapshot_facts *facts = &reader->facts;
    if (first < 0 || count < 0 || count > facts->count - first) {
        return BF_FAIL(BF_BAD_INPUT, "it has only %lld particles", (long long)facts->count);
    }
    if ((velocities && !facts->has_velocities) || (ids && !facts->has_ids)) {
        return BF_FAIL(BF_BAD_INPUT, "it lacks %s with an entry for each particle",
                       ids && !facts->has_ids ? IDS : reader->velocities);
    }
    if (velocities && isnan(reader->units.velocity)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its velocities need the Time or Redshift that its header lacks");
    }
    return BF_OK;
}

bf_status bf_snapshot_reader_read(bf_snapshot_reader *reader, int64_t first, int64_t count,
                                  double *positions, double *velocities, uint64_t *ids) {
    bf_status status = check_request(reader, first, count, velocities != NULL, ids != NULL);
    for (int64_t done = 0; done < count && status == BF_OK;) {
        const int number = file_of(reader, first + done);
        const int64_t from = first + done - reader->starts[number];
        const int64_t left = reader->starts[number + 1] - first - done;
        const int64_t part = left < count - done ? left : count - done;
        status = open_file(reader, number);
        if (status == BF_OK && positions != NULL) {
            status = read_positions(reader, from, part, positions + 3 * done);
        }
        if (status == BF_OK && velocities != NULL) {
            status = read_vectors(reader, reader->velocities, reader->units.velocity, from, part,
                                  velocities + 3 * done);
        }
        if (status == BF_OK && ids != NULL) {
            status =
                bf_hdf5_read_rows(reader->file, IDS, from, part, H5T_NATIVE_UINT64, ids + done);
        }
        done += part;
    }
    if (status != BF_OK) {
        bf_prefix_error("%s", reader->path);
    }
    return status;
}

void bf_snapshot_reader_close(bf_snapshot_reader *reader) {
    if (reader != NULL) {
        bf_hdf5_close(&reader->file);
        bf_release(reader->starts);
        bf_release(reader);
    }
}
