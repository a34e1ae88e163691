#include "input/table_header.h"

#include "base/text_file.h"
#include "input/file_name.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

static bool is_letter(char c) {
    return c >= 'a' && c <= 'z';
}

int bf_find_column(const bf_table_header *header, const char *start) {
    for (int i = 0; i < header->count; i++) {
        if (strncmp(header->names[i], start, strlen(start)) == 0) {
            return i;
        }
    }
    return -1;
}

const char *bf_column_stem(const char *name) {
    const size_t prefix = strncmp(name, "log", 3) == 0 ? 3 : strncmp(name, "ln", 2) == 0 ? 2 : 0;
    return prefix == 0 ? name : name + prefix + strspn(name + prefix, "10_( ");
}

bool bf_column_is(const char *name, const char *words) {
    const char *stem = bf_column_stem(name);
    while (*words != '\0') {
        const size_t length = strcspn(words, " ");
        if (strncmp(stem, words, length) == 0 && !is_letter(stem[length])) {
            return true;
        }
        words += length + strspn(words + length, " ");
    }
    return false;
}

static size_t name_length(const char *text, const char *separators) {
    size_t length = 0;
    for (int depth = 0; text[length] != '\n' && text[length] != '\0'; length++) {
        if (depth == 0 && strchr(separators, text[length]) != NULL) {
            break;
        }
        depth += (strchr("([", text[length]) != NULL) - (depth > 0 && strchr(")]", text[length]));
    }
    return length;
}

/* A unit in brackets stays with its name. True if the names are numbered, as CLASS's are. */
static bool split_names(const char *line, const char *separators, bf_table_header *header) {
    bool numbered = false;
    header->count = 0;
    line += strspn(line, "#%!/\"' \t");
    line += strncmp(line, "columns:", 8) == 0 ? 8 : 0;
    for (;;) {
        line += strspn(line, " \t,;|\"'");
        size_t length = name_length(line, separators);
        if (length == 0 || header->count == BF_MAX_TABLE_COLUMNS) {
            return numbered;
        }
        const char *name = line;
        line += length;
        const size_t digits = strspn(name, "0123456789");
        if (digits > 0 && digits < length && name[digits] == ':') {
            numbered = true;
            name += digits + 1;
            length -= digits + 1;
        }
        const bool is_unit = header->count > 0 && (*name == '(' || *name == '[');
        char *target = header->names[is_unit ? header->count - 1 : header->count++];
        const size_t used = is_unit ? strlen(target) : 0;
        snprintf(target + used, BF_COLUMN_NAME_SIZE - used, "%s%.*s", is_unit ? " " : "",
                 (int)length, name);
    }
}

static int count_k_names(const bf_table_header *header) {
    int count = 0;
    for (int i = 0; i < header->count; i++) {
        count += bf_column_is(header->names[i], BF_K_NAMES);
    }
    return count;
}

/* Not a column's name: "k_hunit=True", "k_max = 30", "not 1/Mpc", "pivot 0.05/Mpc". */
static bool is_remark(const char *name) {
    const char *rest = name + strspn(name, "abcdefghijklmnopqrstuvwxyz_0123456789'");
    const char *value = rest + strspn(rest, " =:");
    const char sign = rest[strspn(rest, " ")];
    if (bf_column_is(name, BF_K_NAMES)) {
        return (sign == '=' && bf_is_digit(*value)) ||
               ((sign == '=' || sign == ':') && bf_column_is(value, "true false"));
    }
    const char *parsec = strstr(rest, "pc");
    const bool has_bare_length = parsec != NULL && parsec < name + strcspn(name, "([") &&
                                 strstr(parsec, "3") == NULL && strstr(parsec, "\u00b3") == NULL;
    return *rest == ' ' && (bf_column_is(name, "not rather instead converted") ||
                            (has_bare_length && !bf_column_is(name, BF_POWER_NAMES)));
}

static bool has_remark(const bf_table_header *header) {
    bool found = false;
    for (int i = 0; i < header->count; i++) {
        found |= is_remark(header->names[i]);
    }
    return found;
}

/* Leaves no names if the line is a comment. CLASS's and CAMB's own lines are never taken for one.
 */
static bf_status try_names(const char *line, const bf_columns *table, bf_table_header *header) {
    const bool numbered = split_names(line, " \t,;|\"", header);
    const bool from_code = header->count > 1 && bf_column_is(header->names[0], BF_K_NAMES) &&
                           (numbered || (strcmp(header->names[0], "k/h") == 0 &&
                                         strcmp(header->names[1], "cdm") == 0));
    const int camb_last = bf_find_column(header, "v_b-v_c");
    header->count = camb_last > 0 ? camb_last + 1 : header->count;
    if (from_code && header->count != table->columns && !table->has_trailing_text) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the header has %d column names but the data has %d columns, so it does not "
                       "belong to the data; make the table again",
                       header->count, table->columns);
    }
    if (header->count != table->columns) {
        split_names(line, "\t,;|\"", header);
    }
    if (table->has_trailing_text && header->count > table->columns + table->had_index) {
        header->count = table->columns;
    }
    if (table->had_index && header->count == table->columns + 1) {
        memmove(header->names, header->names + 1, (size_t)--header->count * BF_COLUMN_NAME_SIZE);
    }
    if (header->count != table->columns || count_k_names(header) == 0 || has_remark(header)) {
        header->count = 0;
    }
    return BF_OK;
}

static bf_status find_names(const bf_columns *table, bf_table_header *header) {
    bf_status status = BF_OK;
    const char *text = table->header;
    for (size_t start = strlen(text); start-- > 0 && status == BF_OK && header->count == 0;) {
        if (start == 0 || text[start - 1] == '\n') {
            status = try_names(text + start, table, header);
        }
    }
    return status;
}

static double number_after(const char *text, const char *words, const char **end) {
    const char *found = strstr(text, words);
    *end = text;
    return found == NULL ? NAN : bf_number_in_words(found + strlen(words), end);
}

double bf_column_redshift(const char *name) {
    char first_word[BF_COLUMN_NAME_SIZE];
    snprintf(first_word, sizeof first_word, "%.*s", (int)strcspn(name, " ["), name);
    bf_remarks said = bf_no_remarks();
    bf_remarks_read(name, &said);
    if (said.redshift >= 0.0 && said.redshift <= 1e4) {
        return said.redshift;
    }
    return isnan(said.mentioned) ? bf_redshift_in_name(first_word) : NAN;
}

static bf_status check_class_claims(const bf_columns *table) {
    const char *end = NULL;
    const double rows = number_after(table->header, "number of wavenumbers equal to", &end);
    if (isnan(rows)) {
        return BF_OK;
    }
    if (rows != (double)table->rows) {
        return BF_FAIL(
            BF_BAD_INPUT,
            "the header states %g wavenumbers but the data has %zu rows; the file is cut "
            "short, or holds several tables, or its header is stale",
            rows, table->rows);
    }
    const double low = number_after(table->header, "for k=", &end);
    const double high = strncmp(end, " to", 3) == 0 ? bf_number_in_words(end + 3, &end) : NAN;
    double least = INFINITY, most = -INFINITY;
    for (size_t i = 0; i < table->rows; i++) {
        least = fmin(least, bf_columns_at(table, i, 0));
        most = fmax(most, bf_columns_at(table, i, 0));
    }
    if (fabs(least / low - 1.0) > 0.01 || fabs(most / high - 1.0) > 0.01) {
        return BF_FAIL(BF_BAD_INPUT,
                       "the header states k from %g to %g but the data runs from %g to %g; make "
                       "the table again, or remove its stale header",
                       low, high, least, most);
    }
    return BF_OK;
}

bf_status bf_table_header_read(const bf_columns *table, bf_table_header *header) {
    const char *end = NULL;
    header->count = 0;
    header->said = bf_no_remarks();
    bf_remarks_read(table->header, &header->said);
    bf_remarks_read(table->footer, &header->said);
    const double from_class = number_after(table->header, "at redshift z=", &end);
    header->redshift_is_certain =
        !isnan(from_class) && (from_class == header->said.redshift ||
                               strstr(table->header, "number of wavenumbers") != NULL);
    if (header->redshift_is_certain) {
        header->said.redshift = from_class;
        header->said.other_redshift = NAN;
    }
    if (isnan(header->said.other_redshift) &&
        (header->said.redshift < 0.0 || header->said.redshift > 1e4)) {
        return BF_FAIL(BF_BAD_INPUT, "the header states redshift %g; give a table from z = 0",
                       header->said.redshift);
    }
    if (strstr(table->header, "isocurvature (") != NULL) {
        return BF_FAIL(BF_BAD_INPUT, "it is of an isocurvature mode; give the adiabatic one");
    }
    const bf_status status = find_names(table, header);
    return status != BF_OK ? status : check_class_claims(table);
}
