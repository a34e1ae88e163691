/* What the lines above a linear-theory table say: titles, the redshift, and CLASS's row count. */
#ifndef BF_INPUT_TABLE_HEADER_H
#define BF_INPUT_TABLE_HEADER_H

#include "input/columns.h"

#define BF_TITLE_SIZE 48

typedef struct {
    int count; /* 0, or as many as there are columns */
    char titles[BF_MAX_TABLE_COLUMNS][BF_TITLE_SIZE];
    double redshift;          /* NAN if none is stated */
    bool redshift_is_certain; /* in CLASS's words, not just found in some remark */
} bf_table_header;

/* Refuses a header that contradicts the data. */
bf_status bf_table_header_read(const bf_columns *table, bf_table_header *header);
/* The first column whose title starts so, or -1. */
int bf_find_title(const bf_table_header *header, const char *start);

/* A title without its logarithm: "k" for "log10(k)". */
const char *bf_title_stem(const char *title);
/* Whether a title's stem is one of these words, parted by spaces, up to a mark such as ( or _. */
bool bf_title_is(const char *title, const char *words);
#define BF_K_TITLES "k kh wavenumber"

#endif
