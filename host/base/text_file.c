#include "base/text_file.h"

#include "base/memory.h"

#include <errno.h>
#include <iconv.h>
#include <stdio.h>
#include <string.h>

/* The spaces come first, and a `plain` of 0 is a character without width. */
static const struct {
    const char *fancy;
    char plain;
} TYPOGRAPHY[] = {
    {" ", ' '},       {"\t", '\t'},     {"\f", ' '},     {"\v", ' '},     {"\u00A0", ' '},
    {"\u2002", ' '},  {"\u2003", ' '},  {"\u2007", ' '}, {"\u2009", ' '}, {"\u202F", ' '},
    {"\u3000", ' '},  {"\u200B", 0},    {"\u200E", 0},   {"\uFEFF", 0},   {"\u2212", '-'},
    {"\u2010", '-'},  {"\u2011", '-'},  {"\u2013", '-'}, {"\u201C", '"'}, {"\u201D", '"'},
    {"\u2018", '\''}, {"\u2019", '\''},
};
enum { SPACE_COUNT = 14, TYPOGRAPHY_COUNT = sizeof TYPOGRAPHY / sizeof TYPOGRAPHY[0] };

static bool starts_with(const char *bytes, size_t size, const char *prefix, size_t length) {
    return size >= length && memcmp(bytes, prefix, length) == 0;
}

/* Without a byte-order mark, the zeros of an opening ASCII character give a wide encoding away. */
static const char *wide_encoding(const char *bytes, size_t size) {
    if (size < 2) {
        return NULL;
    }
    if (starts_with(bytes, size, "\0\0", 2)) {
        return size >= 4 && bytes[3] != 0 ? "UTF-32BE" : NULL;
    }
    if (starts_with(bytes, size, "\xFF\xFE", 2) || bytes[1] == 0) {
        return starts_with(bytes + 2, size - 2, "\0\0", 2) ? "UTF-32LE" : "UTF-16LE";
    }
    return starts_with(bytes, size, "\xFE\xFF", 2) || bytes[0] == 0 ? "UTF-16BE" : NULL;
}

/* `text` has room for 2 size bytes. */
static bf_status convert(const char *encoding, const char *bytes, size_t *size, char *text) {
    iconv_t converter = iconv_open("UTF-8", encoding);
    if ((intptr_t)converter == -1) {
        return BF_FAIL(BF_BAD_INPUT, "this system cannot decode %s; save the file as UTF-8",
                       encoding);
    }
    char *source = (char *)bytes, *target = text;
    size_t room = 2 * *size;
    const size_t result = iconv(converter, &source, size, &target, &room);
    iconv_close(converter);
    *size = (size_t)(target - text);
    if (result == (size_t)-1) {
        return BF_FAIL(BF_BAD_INPUT, "it starts like %s text but is not; save it as UTF-8 text",
                       encoding);
    }
    return BF_OK;
}

static bf_status refuse_known_binary(const char *bytes, size_t size) {
    static const char *const kinds[][2] = {{"\x89HDF", "an HDF5 file"},
                                           {"\x1F\x8B", "compressed with gzip"},
                                           {"PK\x03\x04", "a zip archive or a spreadsheet"},
                                           {"\x93NUMPY", "a NumPy array"},
                                           {"{\\rtf", "rich text"}};
    for (size_t i = 0; i < sizeof kinds / sizeof kinds[0]; i++) {
        if (starts_with(bytes, size, kinds[i][0], strlen(kinds[i][0]))) {
            return BF_FAIL(BF_BAD_INPUT, "it is %s; give a plain text file", kinds[i][1]);
        }
    }
    return BF_OK;
}

static bf_status tidy_lines(char *text, size_t size) {
    size_t from = starts_with(text, size, "\uFEFF", 3) ? 3 : 0, to = 0, line_start = 0, line = 1;
    size -= size > from && text[size - 1] == '\x1A'; /* DOS's end of file */
    for (; from < size; from++) {
        char c = text[from];
        if (c == '\0') {
            return BF_FAIL(BF_BAD_INPUT,
                           "line %zu holds a zero byte, so it is binary or damaged; give a plain "
                           "text file",
                           line);
        }
        if (c == '\r' && from + 1 < size && text[from + 1] == '\n') {
            continue;
        }
        if (c == '\r' || c == '\n') {
            c = '\n';
            line_start = to + 1;
            line++;
        } else if (to - line_start >= BF_MAX_LINE_BYTES) {
            return BF_FAIL(BF_BAD_INPUT, "line %zu is longer than the limit of %zu bytes", line,
                           BF_MAX_LINE_BYTES);
        }
        /* After ASCII this byte is not UTF-8, but a code page's no-break space. */
        const bool is_space = c == '\xA0' && (to == 0 || (text[to - 1] & 0x80) == 0);
        text[to++] = (char)(is_space ? ' ' : c);
    }
    text[to] = '\0';
    return BF_OK;
}

bf_status bf_decode_text(const char *bytes, size_t size, char **text) {
    const char *encoding = wide_encoding(bytes, size);
    *text = NULL;
    bf_status status = refuse_known_binary(bytes, size);
    if (status != BF_OK) {
        return status;
    }
    char *decoded = bf_allocate(size + 1, encoding == NULL ? 1 : 2, "a text file");
    if (decoded == NULL) {
        return BF_FAILED;
    }
    if (encoding == NULL) {
        memcpy(decoded, bytes, size);
    } else {
        status = convert(encoding, bytes, &size, decoded);
    }
    if (status == BF_OK) {
        status = tidy_lines(decoded, size);
    }
    if (status != BF_OK) {
        bf_release(decoded);
        return status;
    }
    *text = decoded;
    return BF_OK;
}

/* Reads to the end without asking for the size, so that a pipe will do. */
static bf_status read_bytes(FILE *file, size_t limit, char **bytes, size_t *size) {
    for (size_t capacity = 1 << 16;; capacity *= 4) {
        capacity = capacity > limit ? limit + 1 : capacity;
        char *grown = bf_reallocate(*bytes, capacity, 1, "a text file");
        if (grown == NULL) {
            return BF_FAILED;
        }
        *bytes = grown;
        *size += fread(grown + *size, 1, capacity - *size, file);
        if (ferror(file)) {
            return BF_FAIL(BF_BAD_INPUT, "cannot read it: %s", strerror(errno));
        }
        if (*size > limit) {
            return BF_FAIL(BF_BAD_INPUT,
                           "it is larger than the limit of %zu MiB; is it the right file?",
                           limit >> 20);
        }
        if (*size < capacity) {
            return BF_OK;
        }
    }
}

bf_status bf_read_text_file(const char *path, size_t limit, char **text) {
    *text = NULL;
    FILE *file = fopen(path, "rb");
    if (file == NULL) {
        return BF_FAIL(BF_BAD_INPUT, "cannot open it: %s", strerror(errno));
    }
    char *bytes = NULL;
    size_t size = 0;
    bf_status status = read_bytes(file, limit, &bytes, &size);
    fclose(file);
    if (status == BF_OK) {
        status = bf_decode_text(bytes, size, text);
    }
    bf_release(bytes);
    return status;
}

char *bf_next_line(char **cursor) {
    char *line = *cursor;
    if (*line == '\0') {
        return NULL;
    }
    char *end = line + strcspn(line, "\n");
    *cursor = *end == '\0' ? end : end + 1;
    *end = '\0';
    return line;
}

/* Which of the first `count` characters of the list the text opens with, or -1. */
static int typography_at(const char *text, int count) {
    for (int i = 0; i < count && (unsigned char)(*text - '!') > '~' - '!'; i++) {
        if (strncmp(text, TYPOGRAPHY[i].fancy, strlen(TYPOGRAPHY[i].fancy)) == 0) {
            return i;
        }
    }
    return -1;
}

char *bf_trim(char *text) {
    char *first = NULL, *end = text;
    for (char *at = text; *at != '\0';) {
        const int space = typography_at(at, SPACE_COUNT);
        if (space >= 0) {
            at += strlen(TYPOGRAPHY[space].fancy);
        } else {
            first = first == NULL ? at : first;
            end = ++at;
        }
    }
    *end = '\0';
    return first == NULL ? text : first;
}

void bf_make_plain(char *text) {
    char *to = text;
    for (const char *from = text; *from != '\0';) {
        const int found = typography_at(from, TYPOGRAPHY_COUNT);
        if (found < 0) {
            *to++ = *from++;
            continue;
        }
        from += strlen(TYPOGRAPHY[found].fancy);
        if (TYPOGRAPHY[found].plain != 0) {
            *to++ = TYPOGRAPHY[found].plain;
        }
    }
    *to = '\0';
}

bool bf_same_word(const char *a, const char *b) {
    while (*a != '\0' && bf_lower(*a) == bf_lower(*b)) {
        a++;
        b++;
    }
    return *a == *b;
}
