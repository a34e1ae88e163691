/* Each format is a header, and then planes of float32 or float64 in either byte order:
 *
 *     .npy           "\x93NUMPY", the version, the header's length, and a Python dictionary
 *     grafic         Fortran records: (nx, ny, nz, seed), and one for each z with x fastest
 *     MUSIC's cache  nx, ny, nz, and the values with z fastest
 *
 * MUSIC negates the values of grafic's format, when it writes them and by default when it reads
 * them. So do we, and its two files then give one field. */
#include "input/cube_binary.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "values are copied as little-endian");

enum { LONGEST_HEADER = 10000, LARGEST_SIDE = 65536 };
enum { NOISE_HEADER_BYTES = 16, FIELD_HEADER_BYTES = 44 }; /* of grafic's first records */

/* The file's first bytes, with zeros after its end. */
typedef struct {
    char bytes[12 + LONGEST_HEADER + 1];
    int64_t file_size;
} head;

static uint64_t word_at(const char *bytes, int size, bool is_big_endian) {
    uint64_t word = 0;
    memcpy(&word, bytes, (size_t)size);
    return is_big_endian ? __builtin_bswap64(word) >> (64 - 8 * size) : word;
}

/* What follows a key of the dictionary, or "". */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    return at == NULL ? "" : at + strlen(key) + strspn(at + strlen(key), "'\": ");
}

static bool parse_shape(const char *text, int64_t shape[3]) {
    bool good = *text == '(';
    for (int axis = 0; axis < 3 && good; axis++) {
        char *end = NULL;
        shape[axis] = strtoll(text + 1, &end, 10);
        good = end > text + 1;
        text = end + strspn(end, "L ");
        good = good && (*text == ',' || (axis == 2 && *text == ')'));
    }
    return good && text[strspn(text, ", ")] == ')';
}

static bf_status parse_npy(head *first, bf_binary_cube *cube) {
    const int version = (unsigned char)first->bytes[6], width = version == 1 ? 2 : 4;
    if (version < 1 || version > 3) {
        return BF_FAIL(BF_BAD_INPUT, "it has version %d of .npy, and only 1 to 3 are read",
                       version);
    }
    const int64_t length = (int64_t)word_at(first->bytes + 8, width, false);
    cube->start = 8 + width + length;
    if (length > LONGEST_HEADER || cube->start > first->file_size) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is cut short or damaged: its header claims %lld of the file's %lld "
                       "bytes, and the limit is %d",
                       (long long)length, (long long)first->file_size, LONGEST_HEADER);
    }
    first->bytes[cube->start] = '\0';
    const char *header = first->bytes + 8 + width, *type = value_of(header, "descr");
    const char *order = value_of(header, "fortran_order"), *shape = value_of(header, "shape");
    cube->is_transposed = strncmp(order, "True", 4) == 0;
    if (*type == '\0' || *shape != '(' ||
        (!cube->is_transposed && strncmp(order, "False", 5) != 0)) {
        return BF_FAIL(BF_BAD_INPUT, "its .npy header is damaged; write it again with numpy.save");
    }
    if (strspn(type, "<>") != 1 || type[1] != 'f' || strspn(type + 2, "48") != 1) {
        return BF_FAIL(
            BF_BAD_INPUT, "its type is %.*s; save the values in real space, as float32 or float64",
            *type == '[' ? 12 : (int)strcspn(type, "'\""), *type == '[' ? "a structure" : type);
    }
    if (!parse_shape(shape, cube->shape)) {
        return BF_FAIL(BF_BAD_INPUT, "its shape is %.*s); save an array of shape (N, N, N)",
                       (int)strcspn(shape, ")"), shape);
    }
    cube->format = cube->is_transposed ? ".npy, in Fortran's order" : ".npy";
    cube->is_big_endian = *type == '>';
    cube->value_bytes = type[2] - '0';
    return BF_OK;
}

static bool opens_with_record(const head *first, const bf_binary_cube *cube, int length) {
    const int width = cube->marker_bytes;
    return word_at(first->bytes, width, cube->is_big_endian) == (uint64_t)length &&
           word_at(first->bytes + width + length, width, cube->is_big_endian) == (uint64_t)length;
}

/* Tries the cube's byte order and markers. The cache's header is known by its equal sides, since
 * only a zoom's has others. */
static bool parse_noise(const head *first, bf_binary_cube *cube) {
    const int width = cube->marker_bytes;
    int64_t *shape = cube->shape;
    for (int64_t axis = 0; axis < 3; axis++) {
        shape[axis] = (int64_t)word_at(first->bytes + width + 4 * axis, 4, cube->is_big_endian);
    }
    const double area = (double)shape[0] * (double)shape[1];
    cube->is_noise = true;
    cube->is_transposed = cube->is_negated = width > 0;
    if (width == 0) {
        cube->format = "MUSIC's cache";
        cube->start = 12;
        cube->value_bytes = (double)(first->file_size - 12) > 4 * area * (double)shape[2] ? 8 : 4;
        return shape[0] == shape[1] && shape[1] == shape[2] && shape[0] > 0 &&
               shape[0] < LARGEST_SIDE;
    }
    cube->format =
        "grafic's format, negated as MUSIC reads it (ic.paired = true gives grafic's own sign)";
    cube->start = NOISE_HEADER_BYTES + 2 * width;
    const uint64_t record = word_at(first->bytes + cube->start, width, cube->is_big_endian);
    cube->value_bytes = (double)record == 8 * area ? 8 : 4;
    return opens_with_record(first, cube, NOISE_HEADER_BYTES);
}

static bf_status parse_header(head *first, bf_binary_cube *cube) {
    if (memcmp(first->bytes, "\x93NUMPY", 6) == 0) {
        return parse_npy(first, cube);
    }
    if (memcmp(first->bytes, "PK\3\4", 4) == 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is a zip archive, such as .npz; write the one array with numpy.save");
    }
    for (int trial = 0; trial < 6; trial++) {
        cube->marker_bytes = 8 - trial / 2 * 4;
        cube->is_big_endian = trial % 2 == 1;
        if (parse_noise(first, cube)) {
            return BF_OK;
        }
        if (cube->marker_bytes > 0 && opens_with_record(first, cube, FIELD_HEADER_BYTES)) {
            return BF_FAIL(BF_BAD_INPUT,
                           "it is one of grafic's fields, such as ic_deltab, which are not read; "
                           "give the white-noise file that it was made from as ic.noise");
        }
    }
    return BF_FAIL(BF_BAD_INPUT, "it is not an HDF5 file, a .npy file, or a whole box of MUSIC's "
                                 "or grafic's white noise; write the cube with numpy.save");
}

static bf_status check_size(const bf_binary_cube *cube, int64_t file_size) {
    const long long x = cube->shape[0], y = cube->shape[1], z = cube->shape[2];
    if (x < 1 || y < 1 || z < 1 || x > LARGEST_SIDE || y > LARGEST_SIDE || z > LARGEST_SIDE) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its header claims %lld x %lld x %lld values, but a side is from 1 to %d; "
                       "is it damaged?",
                       x, y, z, LARGEST_SIDE);
    }
    const long long needed =
        cube->start + (x * y * cube->value_bytes + 2LL * cube->marker_bytes) * z;
    if (needed != file_size) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it is %s: it has %lld bytes, but its %lld x %lld x %lld values need %lld; "
                       "copy or write it again",
                       needed > file_size ? "cut short" : "too long", (long long)file_size, x, y, z,
                       needed);
    }
    return BF_OK;
}

bool bf_may_be_binary_cube(const char *path) {
    FILE *file = fopen(path, "rbe");
    if (file == NULL) {
        return false;
    }
    char signature[4];
    const bool is_hdf5 = fread(signature, 1, 4, file) == 4 && memcmp(signature, "\x89HDF", 4) == 0;
    fclose(file);
    return !is_hdf5;
}

bf_status bf_binary_cube_open(const char *path, bf_binary_cube *cube) {
    *cube = (bf_binary_cube){.file = fopen(path, "rbe")};
    struct stat facts;
    if (cube->file == NULL || fstat(fileno(cube->file), &facts) != 0 || !S_ISREG(facts.st_mode)) {
        return BF_FAIL(BF_BAD_INPUT, "it is not a file that can be read twice; give a plain file");
    }
    head first = {.file_size = facts.st_size};
    if (fread(first.bytes, 1, sizeof first.bytes - 1, cube->file) == 0) {
        return BF_FAIL(BF_BAD_INPUT, "it is empty; copy or write it again");
    }
    const bf_status status = parse_header(&first, cube);
    return status == BF_OK ? check_size(cube, first.file_size) : status;
}

static bool read_marker(const bf_binary_cube *cube, int64_t length) {
    char marker[8];
    const int width = cube->marker_bytes;
    return width == 0 || (fread(marker, (size_t)width, 1, cube->file) == 1 &&
                          word_at(marker, width, cube->is_big_endian) == (uint64_t)length);
}

bf_status bf_binary_cube_read_plane(const bf_binary_cube *cube, int64_t plane, double *values) {
    const int64_t area = cube->shape[0] * cube->shape[1], length = area * cube->value_bytes;
    const int64_t offset = cube->start + plane * (length + 2 * (int64_t)cube->marker_bytes);
    if (fseeko(cube->file, offset, SEEK_SET) != 0 || !read_marker(cube, length) ||
        fread(values, (size_t)length, 1, cube->file) != 1 || !read_marker(cube, length)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the record of plane %lld does not hold %lld bytes; copy or write the file "
                       "again",
                       (long long)plane, (long long)length);
    }
    for (int64_t i = area - 1; i >= 0; i--) { /* backwards, since floats widen in place */
        const char *stored = (const char *)values + i * cube->value_bytes;
        const union {
            uint64_t bits;
            float narrow;
            double wide;
        } value = {cube->value_bytes == 4 ? word_at(stored, 4, cube->is_big_endian)
                                          : word_at(stored, 8, cube->is_big_endian)};
        const double number = cube->value_bytes == 4 ? (double)value.narrow : value.wide;
        values[i] = cube->is_negated ? -number : number;
    }
    return BF_OK;
}

void bf_binary_cube_close(bf_binary_cube *cube) {
    if (cube->file != NULL) {
        fclose(cube->file);
    }
    cube->file = NULL;
}
