/* Any bytes as a snapshot in Gadget's binary formats: no crash and no leak, and an accepted one
 * holds no more particles than it has room for. The bytes are both files of a set, should the
 * header ask for two. */
#include "fuzz.h"

#include "base/memory.h"
#include "snapshot_input/part.h"
#include "snapshot_input/reader.h"

#include <fcntl.h>
#include <unistd.h>

enum { FILES = 2, AT_A_TIME = 5 };

static char folder[] = "/tmp/fuzz-snapshot-XXXXXX", paths[FILES][sizeof folder + 8];

static void remove_files(void) {
    for (int i = 0; i < FILES; i++) {
        remove(paths[i]);
    }
    rmdir(folder);
}

/* One file under both names. */
static int create_files(void) {
    require(mkdtemp(folder) != NULL && atexit(remove_files) == 0, "a folder can be made");
    for (int i = 0; i < FILES; i++) {
        snprintf(paths[i], sizeof paths[i], "%s/s.%c", folder, '0' + i);
    }
    const int file = creat(paths[0], 0600);
    require(file >= 0 && link(paths[0], paths[1]) == 0, "a file can be made");
    return file;
}

static void read_all(bf_snapshot_reader *reader, size_t size) {
    const bf_snapshot_facts *facts = bf_snapshot_reader_facts(reader);
    require(facts->count > 0 && facts->count <= (int64_t)(FILES * size / 28), "particles fit");
    for (int64_t first = 0; first < facts->count; first += AT_A_TIME) {
        const int64_t count = facts->count - first < AT_A_TIME ? facts->count - first : AT_A_TIME;
        double positions[3 * AT_A_TIME], velocities[3 * AT_A_TIME], masses[AT_A_TIME] = {0.0};
        uint64_t ids[AT_A_TIME];
        const bf_snapshot_arrays arrays = {positions, velocities,
                                           facts->is_weighted ? masses : NULL, ids};
        if (!accepted(bf_snapshot_reader_read(reader, first, count, arrays))) {
            return;
        }
        for (int64_t i = 0; i < 3 * count; i++) {
            require(positions[i] >= 0.0 && positions[i] < facts->box, "positions are in the box");
            require(masses[i / 3] >= 0.0 && isfinite(masses[i / 3]), "masses are masses");
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size >= 4 && !bf_starts_as_gadget(data)) { /* the rest is for the HDF5 library */
        return 0;
    }
    static bf_config *config;
    static int file;
    if (config == NULL) {
        require(bf_config_create(&config) == BF_OK, "a config can be made");
        file = create_files();
    }
    require(pwrite(file, data, size, 0) == (ssize_t)size && ftruncate(file, (off_t)size) == 0,
            "a file can be written");
    for (bf_snapshot_use use = BF_FOR_REAL_SPACE; use <= BF_FOR_A_START; use++) {
        bf_snapshot_reader *reader = NULL;
        config->power.particle_type = use == BF_FOR_REAL_SPACE ? -1 : (int)(size % 3);
        config->ic.snapshot_unit = use == BF_FOR_REDSHIFT_SPACE ? BF_UNIT_AUTO : BF_UNIT_KPC_H;
        if (accepted(bf_snapshot_reader_open(paths[0], use, config, NULL, &reader))) {
            read_all(reader, size);
        }
        bf_snapshot_reader_close(reader);
    }
    require(bf_live_allocations() == 1, "nothing leaks but the config");
    return 0;
}
