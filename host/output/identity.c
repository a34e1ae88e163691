#include "output/identity.h"

#include "base/memory.h"
#include "base/text.h"
#include "output/record.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <zlib.h>

#define CONTENTS "# contents of "

enum { FORMAT_VERSION = 1 };
/* Of a larger file, the size and the start tell another one apart. */
static const int64_t MOST_CHECKED = (int64_t)64 << 20;

void bf_list_input_files(const bf_config *config, bf_input_file files[BF_INPUT_FILES]) {
    files[0] = (bf_input_file){"ic.spectrum", config->ic.spectrum};
    files[1] = (bf_input_file){"ic.field", config->ic.field};
    files[2] = (bf_input_file){"ic.noise", config->ic.noise};
    files[3] = (bf_input_file){"ic.snapshot", config->ic.snapshot};
}

static void describe_contents(bf_text *text, const char *key, int64_t bytes, uLong checksum) {
    bf_text_append(text, CONTENTS "%s: %lld bytes, CRC-32 %08lx\n", key, (long long)bytes,
                   checksum);
}

static void describe_file(bf_text *text, bf_input_file input) {
    const int descriptor = open(input.path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (descriptor < 0) {
        return;
    }
    uLong checksum = 0;
    Bytef block[1 << 15];
    size_t got = sizeof block;
    for (int64_t offset = 0; offset < MOST_CHECKED && got == sizeof block; offset += (int64_t)got) {
        got = bf_read_at(descriptor, offset, block, sizeof block);
        checksum = crc32_z(checksum, block, got);
    }
    describe_contents(text, input.key, lseek(descriptor, 0, SEEK_END), checksum);
    close(descriptor);
}

static void describe_array(bf_text *text, const char *key, const double *values, int64_t count) {
    if (values != NULL) {
        const size_t bytes = (size_t)count * sizeof *values;
        describe_contents(text, key, (int64_t)bytes, crc32_z(0, (const Bytef *)values, bytes));
    }
}

static void describe_cube(bf_text *text, const char *key, bf_borrowed_cube cube) {
    describe_array(text, key, cube.values, cube.side * cube.side * cube.side);
}

bf_status bf_run_identity(const bf_state *state, char **identity) {
    const bf_config *config = state->config;
    char *keys = NULL;
    *identity = NULL;
    const bf_status status = bf_config_text(config, &keys);
    if (status != BF_OK) {
        return status;
    }
    bf_text text = {0};
    bf_append_origin(&text, state, FORMAT_VERSION);
    bf_input_file files[BF_INPUT_FILES];
    bf_list_input_files(config, files);
    for (int i = 0; i < BF_INPUT_FILES; i++) {
        describe_file(&text, files[i]);
    }
    const int64_t rows = (int64_t)config->memory.count;
    describe_array(&text, "the array k", config->memory.k, rows);
    describe_array(&text, "the array P", config->memory.power, rows);
    describe_cube(&text, "the array delta", config->memory.field);
    describe_cube(&text, "the array of noise", config->memory.noise);
    bf_text_append(&text, "\n%s", keys);
    bf_release(keys);
    return bf_text_finish(&text, identity);
}

bf_status bf_require_same_run(const bf_config *config, const char *identity, const char *stored) {
    const bf_status status = bf_config_require_same(config, stored);
    for (const char *line = strstr(identity, "\n" CONTENTS); line != NULL && status == BF_OK;
         line = strstr(line + 1, "\n" CONTENTS)) {
        const size_t length = strcspn(line + 1, "\n");
        if (memmem(stored, strlen(stored), line + 1, length) == NULL) {
            const char *key = line + 1 + strlen(CONTENTS);
            return BF_FAIL(BF_BAD_INPUT,
                           "the contents of %.*s have changed since this run began; put the "
                           "original back, or start again with --overwrite",
                           (int)strcspn(key, ":"), key);
        }
    }
    return status;
}
