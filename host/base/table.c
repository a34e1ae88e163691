#include "base/table.h"

#include "base/memory.h"
#include "base/text.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#define LABEL_SIZE 48

struct bf_table {
    size_t rows, capacity, columns;
    char *names; /* one after another, each ended by a zero */
    double *values;
    char (*labels)[LABEL_SIZE];
    char comment[4096];
};

bf_status bf_table_create(const char *names, size_t rows, bf_table **table) {
    bf_table *made = bf_allocate(1, sizeof *made, "a table");
    *table = NULL;
    if (made == NULL) {
        return BF_FAILED;
    }
    made->rows = made->capacity = rows;
    made->columns = 1;
    made->names = bf_duplicate(names);
    for (char *letter = made->names; letter != NULL && *letter != '\0'; letter++) {
        if (*letter == ' ') {
            *letter = '\0';
            made->columns++;
        }
    }
    made->values = bf_allocate(rows, made->columns * sizeof(double), "a table");
    made->labels = bf_allocate(rows, LABEL_SIZE, "a table");
    if (made->names == NULL || made->values == NULL || made->labels == NULL) {
        bf_table_destroy(made);
        return BF_FAILED;
    }
    *table = made;
    return BF_OK;
}

void bf_table_destroy(bf_table *table) {
    if (table != NULL) {
        bf_release(table->names);
        bf_release(table->values);
        bf_release(table->labels);
        bf_release(table);
    }
}

double *bf_table_values(bf_table *table, size_t column) {
    return table->values + column * table->capacity;
}

void bf_table_set_row(bf_table *table, size_t row, const char *label, const double *values) {
    for (size_t column = 0; column < table->columns; column++) {
        bf_table_values(table, column)[row] = values[column];
    }
    if (label != NULL) {
        snprintf(table->labels[row], LABEL_SIZE, "%s", label);
    }
}

void bf_table_add_comment(bf_table *table, const char *format, ...) {
    char line[BF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    const size_t used = strlen(table->comment);
    snprintf(table->comment + used, sizeof table->comment - used, "%s\n", line);
}

void bf_table_truncate(bf_table *table, size_t rows) {
    table->rows = rows < table->rows ? rows : table->rows;
}

size_t bf_table_rows(const bf_table *table) {
    return table->rows;
}

size_t bf_table_columns(const bf_table *table) {
    return table->columns;
}

const char *bf_table_name(const bf_table *table, size_t column) {
    if (column >= table->columns) {
        return NULL;
    }
    const char *name = table->names;
    for (size_t skipped = 0; skipped < column; skipped++) {
        name += strlen(name) + 1;
    }
    return name;
}

const double *bf_table_column(const bf_table *table, const char *name) {
    for (size_t column = 0; column < table->columns; column++) {
        if (strcmp(bf_table_name(table, column), name) == 0) {
            return table->values + column * table->capacity;
        }
    }
    return NULL;
}

const char *bf_table_label(const bf_table *table, size_t row) {
    return row < table->rows ? table->labels[row] : "";
}

const char *bf_table_comment(const bf_table *table) {
    return table->comment;
}

bf_status bf_table_text(const bf_table *table, char **text) {
    bf_text out = {0};
    for (const char *line = table->comment; *line != '\0';) {
        const size_t length = strcspn(line, "\n");
        bf_text_append(&out, "# %.*s\n", (int)length, line);
        line += length + (line[length] == '\n');
    }
    for (size_t column = 0; column < table->columns; column++) {
        bf_text_append(&out, column == 0 ? "# %18s" : " %20s", bf_table_name(table, column));
    }
    bf_text_append(&out, "\n");
    for (size_t row = 0; row < table->rows; row++) {
        for (size_t column = 0; column < table->columns; column++) {
            bf_text_append(&out, column == 0 ? "%20.13g" : " %20.13g",
                           table->values[column * table->capacity + row]);
        }
        bf_text_append(&out, "%s%s\n", table->labels[row][0] ? "  # " : "", table->labels[row]);
    }
    return bf_text_finish(&out, text);
}
