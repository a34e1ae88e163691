/* Fields are separated by spaces, tabs, commas, semicolons or bars, and may be quoted. A comma
 * inside a field is a decimal comma, unless the file also has decimal points: it might then group
 * thousands, and the file is refused. */
#include "input/columns.h"

#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "base/text_file.h"

#include <stdio.h>
#include <string.h>

typedef struct {
    double values[BF_MAX_TABLE_COLUMNS];
    int count;
    bool has_point, has_comma, has_trailing_text;
    bool starts_as_data; /* the first field is a number, and not a whole one such as a year */
    char bad[48];        /* the first field that is not a number */
} row;

typedef struct {
    bf_columns *table;
    bf_text header, footer;
    size_t capacity;
    int line, point_line, comma_line;
    double announced_rows; /* by a lone number above the table; 0 if there is none */
} reading;

static void cut_comment(char *line) {
    line[strcspn(line, "#%!")] = '\0';
    char *slashes = strstr(line, "//");
    if (slashes != NULL) {
        *slashes = '\0';
    }
}

/* A spreadsheet that took a whole line for one cell puts quotes around it. */
static char *unwrap(char *line) {
    const size_t length = strlen(line);
    if (length > 1 && line[0] == '"' && strchr(line + 1, '"') == line + length - 1) {
        line[length - 1] = '\0';
        return bf_trim(line + 1);
    }
    return line;
}

/* Not if something else separates the fields, and every comma stands between digits. */
static bool commas_separate_fields(const char *line) {
    if (strpbrk(line, " \t;|") == NULL) {
        return true;
    }
    for (const char *at = strchr(line, ','); at != NULL; at = strchr(at + 1, ',')) {
        if (at == line || !bf_is_digit(at[-1]) || !bf_is_digit(at[1])) {
            return strchr(line, ';') == NULL;
        }
    }
    return false;
}

static bool read_field(const char *start, size_t length, row *result) {
    char buffer[128];
    snprintf(buffer, sizeof buffer, "%.*s", (int)length, start);
    char *field = bf_trim(buffer), *comma = strchr(field, ',');
    if (*field == '\0') {
        return true;
    }
    result->has_point |= strchr(field, '.') != NULL;
    if (comma != NULL) {
        result->has_comma = true;
        *comma = '.';
    }
    if (length >= sizeof buffer ||
        bf_scan_number(field, &result->values[result->count]) != strlen(field)) {
        size_t shown = length < sizeof result->bad ? length : sizeof result->bad - 1;
        while (shown > 0 && (start[shown] & 0xc0) == 0x80) { /* within a UTF-8 character */
            shown--;
        }
        snprintf(result->bad, sizeof result->bad, "%.*s", (int)shown, start);
        return false;
    }
    result->starts_as_data |= result->count == 0 && strpbrk(field, ".eEdD") != NULL;
    result->count++;
    return true;
}

/* A word after the numbers, which does not stand for a number that is missing. */
static bool is_trailing_text(const char *field, const row *result) {
    char start[4] = "";
    snprintf(start, sizeof start, "%.3s", field);
    const bool is_word = (bf_lower(*field) >= 'a' && bf_lower(*field) <= 'z') || (*field & 0x80);
    return result->count >= 2 && result->starts_as_data && is_word && !bf_same_word(start, "nan") &&
           !bf_same_word(start, "inf");
}

/* False at a field that is neither a number nor a closing comment. */
static bool read_row(const char *line, row *result) {
    const char *separators = commas_separate_fields(line) ? " \t;|," : " \t;|";
    for (const char *at = line + strspn(line, separators); *at != '\0';
         at += strspn(at, separators)) {
        const char *close = *at == '"' || *at == '\'' ? strchr(at + 1, *at) : NULL;
        const char *start = close == NULL ? at : at + 1;
        const size_t length = close == NULL ? strcspn(at, separators) : (size_t)(close - start);
        if (is_trailing_text(start, result)) {
            result->has_trailing_text = true;
            return true;
        }
        if (result->count == BF_MAX_TABLE_COLUMNS || !read_field(start, length, result)) {
            return false;
        }
        at = start + length + (close != NULL);
    }
    return true;
}

static bf_status make_room(reading *state) {
    bf_columns *table = state->table;
    if (table->rows == BF_MAX_TABLE_ROWS) {
        return BF_FAIL(BF_BAD_INPUT, "it has more than the limit of %d rows; thin it out",
                       BF_MAX_TABLE_ROWS);
    }
    if (table->rows < state->capacity) {
        return BF_OK;
    }
    state->capacity = 2 * state->capacity + 1024;
    double *values = bf_reallocate(table->values, state->capacity * (size_t)table->columns,
                                   sizeof(double), "a table");
    if (values == NULL) {
        return BF_FAILED;
    }
    table->values = values;
    int *lines = bf_reallocate(table->lines, state->capacity, sizeof(int), "a table");
    table->lines = lines == NULL ? table->lines : lines;
    return lines == NULL ? BF_FAILED : BF_OK;
}

static bf_status add_row(reading *state, const row *next) {
    bf_columns *table = state->table;
    state->point_line = next->has_point ? state->line : state->point_line;
    state->comma_line = next->has_comma ? state->line : state->comma_line;
    if (state->point_line > 0 && state->comma_line > 0) {
        return BF_FAIL(BF_BAD_INPUT,
                       "line %d has a comma inside a number and line %d a point; write decimal "
                       "points and no thousands separators",
                       state->comma_line, state->point_line);
    }
    table->has_trailing_text |= next->has_trailing_text;
    table->columns = table->rows == 0 ? next->count : table->columns;
    if (next->count != table->columns) {
        return BF_FAIL(BF_BAD_INPUT,
                       "line %d has %d number%s but line %d has %d; is the file cut short, a value "
                       "missing, or a number split by a thousands separator?",
                       state->line, next->count, next->count == 1 ? "" : "s", table->lines[0],
                       table->columns);
    }
    const bf_status status = make_room(state);
    if (status == BF_OK) {
        memcpy(table->values + table->rows * (size_t)table->columns, next->values,
               (size_t)next->count * sizeof(double));
        table->lines[table->rows++] = state->line;
    }
    return status;
}

static bf_status read_line(reading *state, char *line) {
    bf_make_plain(line);
    line = unwrap(bf_trim(line));
    const bool is_first = state->table->rows == 0;
    const size_t header_length = state->header.length;
    if (is_first) {
        bf_text_append(&state->header, "%s\n", line);
    } else if (line[0] == '#') {
        bf_text_append(&state->footer, "%s\n", line);
    }
    /* Or a spreadsheet's row whose first cell is empty, if there are more semicolons. */
    const bool may_be_comment = line[0] == ';';
    if (may_be_comment && strchr(line + strspn(line, ";"), ';') == NULL) {
        return BF_OK;
    }
    cut_comment(line);
    row next = {.count = 0};
    if (!read_row(bf_trim(line), &next)) {
        if (next.count == BF_MAX_TABLE_COLUMNS) {
            return BF_FAIL(BF_BAD_INPUT,
                           "line %d has more than the limit of %d columns; give one row for each k",
                           state->line, BF_MAX_TABLE_COLUMNS);
        }
        if (may_be_comment || strcmp(next.bad, "\"") == 0 || (is_first && !next.starts_as_data)) {
            return BF_OK;
        }
        return BF_FAIL(BF_BAD_INPUT,
                       "line %d: \"%s\" is not a finite number; correct it, or start the line with "
                       "# to leave it out",
                       state->line, next.bad);
    }
    if (next.count == 0) {
        return BF_OK;
    }
    if (is_first && !state->header.failed) {
        state->header.length = header_length;
    }
    if (is_first && next.count == 1 && !next.starts_as_data && state->announced_rows == 0.0) {
        state->announced_rows = next.values[0];
        return BF_OK;
    }
    return add_row(state, &next);
}

/* As pandas and R write one. */
static void drop_index(bf_columns *table) {
    bool counts = table->columns > 2 && table->rows > 2 &&
                  (table->values[0] == 0.0 || table->values[0] == 1.0);
    for (size_t i = 0; counts && i < table->rows; i++) {
        counts = bf_columns_at(table, i, 0) == table->values[0] + (double)i;
    }
    if (!counts) {
        return;
    }
    const size_t kept = (size_t)--table->columns;
    for (size_t i = 0; i < table->rows; i++) {
        memmove(table->values + i * kept, table->values + i * (kept + 1) + 1,
                kept * sizeof(double));
    }
    table->had_index = true;
}

static bf_status finish_in_lower_case(bf_text *text, char **result) {
    const bf_status status = bf_text_finish(text, result);
    for (char *at = *result; status == BF_OK && *at != '\0'; at++) {
        *at = bf_lower(*at);
    }
    return status;
}

bf_status bf_columns_parse(char *text, bf_columns *table) {
    *table = (bf_columns){0};
    reading state = {.table = table};
    bf_status status = BF_OK;
    for (char *line = NULL; status == BF_OK && (line = bf_next_line(&text)) != NULL;) {
        state.line++;
        status = read_line(&state, line);
    }
    if (status != BF_OK) {
        bf_release(state.header.data);
        bf_release(state.footer.data);
        return status;
    }
    status = finish_in_lower_case(&state.header, &table->header);
    if (finish_in_lower_case(&state.footer, &table->footer) != BF_OK || status != BF_OK) {
        return BF_FAILED;
    }
    if (table->rows < 2 || table->columns < 2) {
        return BF_FAIL(BF_BAD_INPUT,
                       "it has %zu rows of %d numbers; give a row for each k, with k first",
                       table->rows, table->columns);
    }
    if (state.announced_rows != 0.0 && state.announced_rows != (double)table->rows) {
        return BF_FAIL(BF_BAD_INPUT,
                       "its first number announces %g rows but it has %zu; is it cut short?",
                       state.announced_rows, table->rows);
    }
    drop_index(table);
    return BF_OK;
}

void bf_columns_destroy(bf_columns *table) {
    bf_release(table->header);
    bf_release(table->footer);
    bf_release(table->values);
    bf_release(table->lines);
    *table = (bf_columns){0};
}
