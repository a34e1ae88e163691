/* Text files as editors, Windows and spreadsheets save them. Configs and tables both enter here. */
#ifndef BF_BASE_TEXT_FILE_H
#define BF_BASE_TEXT_FILE_H

#include "base/status.h"

#include <stdbool.h>

#define BF_MAX_LINE_BYTES ((size_t)1 << 18)

/* Turns UTF-8, UTF-16 or UTF-32, with a byte-order mark or without, into a string for bf_release
 * whose lines end in \n. A legacy code page passes through. Refuses binary data and long lines. */
bf_status bf_decode_text(const char *bytes, size_t size, char **text);
/* The same from a file of at most `limit` bytes. Messages do not name the file. */
bf_status bf_read_text_file(const char *path, size_t limit, char **text);

/* Cuts the next line out of the text at *cursor. NULL after the last. */
char *bf_next_line(char **cursor);
/* Drops the spaces at both ends, Unicode's too. */
char *bf_trim(char *text);
/* Replaces a word processor's spaces, minus signs and quotes with ASCII's. */
void bf_make_plain(char *text);

static inline bool bf_is_digit(char c) {
    return c >= '0' && c <= '9';
}

/* Whatever the locale. */
static inline char bf_lower(char c) {
    return (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c);
}

/* Equal but for letter case. */
bool bf_same_word(const char *a, const char *b);

#endif
