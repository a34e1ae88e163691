#include "input/table_units.h"

#include "base/text_file.h"
#include "input/table_remarks.h"

#include <stdio.h>
#include <string.h>

#define LETTERS "abcdefghijklmnopqrstuvwxyz"

/* A simplified line starts with spaces, so that one may look back from any of its words. */
enum { MARGIN = 8, LINE_SIZE = 1024 };

/* Spells the units of one line in one way: "h/mpc", "h mpc-1", "(mpc/h)3". Gives the next line. */
static const char *simplify(const char *text, char line[LINE_SIZE]) {
    static const char *const spellings[][2] = {
        {"\\mathrm", ""},  {"\\text", ""},  {"\\rm", ""},
        {"\\,", " "},      {"\\!", ""},     {"\\;", " "},
        {"\\", ""},        {"{", ""},       {"}", ""},
        {"$", ""},         {"^", ""},       {"**", ""},
        {"*", " "},        {"_", " "},      {"\t", " "},
        {"[", "("},        {"]", ")"},      {"\u00b7", " "},
        {"\u207b", "-"},   {"\u00b9", "1"}, {"\u00b3", "3"},
        {"littleh", "h"},  {"h100", "h"},   {"~", " "},
        {"\u00d7", " "},   {"over", "/"},   {"per", "/"},
        {"inverse", " /"}, {"inv", " /"},   {"cubic mpc", "mpc3"},
    };
    const char *end = text + strcspn(text, "\n");
    size_t length = MARGIN;
    memset(line, ' ', MARGIN);
    while (text < end && length + MARGIN < LINE_SIZE) {
        const char own[2] = {*text, '\0'}, *piece = own;
        size_t used = 1;
        for (size_t i = 0; piece == own && i < sizeof spellings / sizeof spellings[0]; i++) {
            if (strncmp(text, spellings[i][0], strlen(spellings[i][0])) == 0) {
                piece = spellings[i][1];
                used = strlen(spellings[i][0]);
            }
        }
        for (text += used; *piece != '\0'; piece++) {
            length -= *piece == '/' && line[length - 1] == ' ' && strchr("h1c3", line[length - 2]);
            line[length] = *piece;
            length += *piece != ' ' || strchr(" /", line[length - 1]) == NULL;
        }
    }
    line[length] = '\0';
    return end + (*end == '\n');
}

static bool is_letter(char c) {
    return c >= 'a' && c <= 'z';
}

/* Moves past these characters, if they come next. */
static bool skip(const char **at, const char *characters) {
    const bool found = strncmp(*at, characters, strlen(characters)) == 0;
    *at += found ? strlen(characters) : 0;
    return found;
}

static bool skip_back(const char **at, const char *characters) {
    const bool found = strncmp(*at - strlen(characters), characters, strlen(characters)) == 0;
    *at -= found ? strlen(characters) : 0;
    return found;
}

static const char *next_parsec(const char *at) {
    do {
        at = strstr(at + 1, "pc");
    } while (at != NULL && strchr("kmg", at[-1]) == NULL);
    return at;
}

static bf_table_unit unit_at(const char *parsec, bool per_h, bf_source source) {
    return (bf_table_unit){parsec[-1] == 'k' ? 'k' : parsec[-1] == 'm' ? 'M' : 'G', per_h, source};
}

/* Whatever its power, which people often get wrong. CAMB's k/h is in h/Mpc. */
static bf_table_unit unit_of_column(const char *name) {
    char line[LINE_SIZE];
    simplify(name, line);
    for (char *at = strstr(line, "not "); at != NULL; at = strstr(at + 1, "not ")) {
        *at = is_letter(at[-1]) ? *at : '\0'; /* k in 1/Mpc (not h/Mpc) */
    }
    bool per_h = false;
    for (const char *h = strchr(line, 'h'); h != NULL; h = strchr(h + 1, 'h')) {
        per_h |=
            (!is_letter(h[-1]) || strchr("kc", h[-1])) && (!is_letter(h[1]) || strchr("kmg", h[1]));
    }
    const char *parsec = next_parsec(line);
    if (parsec != NULL) {
        return unit_at(parsec, per_h, BF_BY_HEADER);
    }
    return strstr(line, "k/h") != NULL ? (bf_table_unit){'M', true, BF_BY_HEADER}
                                       : (bf_table_unit){0};
}

/* A factor of h to any power, if it stands right before. */
static bool skip_h_back(const char **start) {
    const char *at = *start;
    if (!skip_back(&at, " ")) {
        skip_back(&at, ".");
    }
    skip_back(&at, ")");
    if (skip_back(&at, "1") || skip_back(&at, "3")) {
        skip_back(&at, "-");
        skip_back(&at, "(");
    }
    const bool found = skip_back(&at, "h") && !is_letter(at[-1]);
    *start = found ? at : *start;
    return found;
}

/* The power of length in the unit around this "pc": -1, 3, or 0 for any other. */
static int read_unit(const char *parsec, const char **start, const char **end, bool *per_h) {
    const char *before = parsec - 1, *after = parsec + 2;
    *per_h = skip(&after, "/h");
    skip(&after, ")");
    skip(&after, "(");
    int power = skip(&after, "3") ? 3 : skip(&after, "-3") ? -3 : skip(&after, "-1") ? -1 : 1;
    skip(&after, ")");
    if (skip_back(&before, "/") || skip_back(&before, "/(")) {
        power = power == -1 ? -1 : -power; /* k / Mpc^-1 */
        skip_back(&before, "1");
    }
    *per_h |= skip_h_back(&before);
    *start = before;
    *end = after;
    /* Unless it opens the next unit, or an equation. */
    if ((skip(&after, " h") || skip(&after, "/h") || skip(&after, ".h")) && !is_letter(*after)) {
        const char next = after[strspn(after, " ")];
        *per_h |= next == '\0' || strchr(power == -1 ? "/=:-" : "/=:", next) == NULL;
    }
    return power == -1 || power == 3 ? power : 0;
}

/* 2 if the line names the quantity before the unit, 1 if it names nothing or just units, and 0 if
 * the unit belongs to a number or to another quantity: "pivot 0.05/Mpc", "converted from 1/Mpc". */
static int weigh(const char *line, const char *start, const char *end, bool is_k, bool *per_h) {
    int weight = 1;
    char word[24] = "";
    end += strspn(end, " )");
    for (const char *at = line; at < start;) {
        const size_t length = strspn(at, LETTERS "0123456789.");
        if (length == 0 || (bf_is_digit(*at) && strchr("-)", at[-1]) && strchr("ch)", at[-2]))) {
            at++; /* also past the power of an earlier unit */
            continue;
        }
        snprintf(word, sizeof word, "%.*s", (int)(at + length > start ? start - at : (long)length),
                 at);
        if (bf_is_one_of(word, is_k ? "k kh wavenumber* wave" : "p pk plin* power spectrum")) {
            weight = 2;
            *per_h |= is_k && (strncmp(at, "k/h", 3) == 0 || strncmp(at, "kh", 2) == 0);
        } else if (bf_is_one_of(word, "pivot* max* min* eq nyq* km multipl* divid* volume shot*") ||
                   strncmp(at, "not in ", 7) == 0) {
            weight = 0;
        } else if (weight < 2) {
            weight = bf_is_one_of(word, "unit units") ||
                     (weight == 1 && bf_is_one_of(word, "are in of and 1 h h3 mpc* kpc*"));
        }
        at += length;
    }
    const bool has_number = bf_is_digit(*word) || (*end == '=' && end[1] != '\0');
    return has_number || bf_is_one_of(word, "from for not than a the") ? 0 : weight;
}

/* The first of the weightiest statements counts. */
static void read_comments(const char *text, bf_source source, int weights[2],
                          bf_table_units *units) {
    char line[LINE_SIZE];
    for (const char *first = text; *text != '\0' && text - first < BF_MAX_REMARK_BYTES;) {
        text = simplify(text, line);
        for (const char *at = next_parsec(line); at != NULL; at = next_parsec(at)) {
            const char *start = NULL, *end = NULL;
            bool per_h = false;
            const int power = read_unit(at, &start, &end, &per_h), is_k = power == -1;
            const int weight = power == 0 ? 0 : weigh(line, start, end, is_k, &per_h);
            if (weight > weights[is_k]) {
                weights[is_k] = weight;
                *(is_k ? &units->k : &units->power) = unit_at(at, per_h, source);
            }
        }
    }
}

/* CAMB's argument k_hunit or hubble_units, if the comments give it. */
static bf_table_unit unit_of_flag(const bf_columns *table, const char *flag) {
    const char *at = strstr(table->header, flag);
    at = at != NULL ? at : strstr(table->footer, flag);
    char value[8] = "";
    if (at != NULL) {
        at += strlen(flag) + strspn(at + strlen(flag), "\"' =:");
        snprintf(value, sizeof value, "%.*s", (int)strspn(at, LETTERS), at);
    }
    return bf_is_one_of(value, "true false") ? (bf_table_unit){'M', *value == 't', BF_BY_HEADER}
                                             : (bf_table_unit){0};
}

/* Where only the other flag is switched off, this one has CAMB's default. */
static bf_table_unit flag_or_name(bf_table_unit flag, bf_table_unit other, bf_table_unit in_name) {
    const bool is_default = in_name.prefix == 0 && other.prefix != 0 && !other.per_h;
    return flag.prefix != 0 ? flag : is_default ? (bf_table_unit){'M', true, BF_ASSUMED} : in_name;
}

static bf_table_units read_words(const bf_columns *table, const char *path) {
    bf_table_units in_header = {0}, in_name = {0};
    int weights[2] = {0, 0}, name_weights[2] = {0, 0};
    read_comments(table->header, BF_BY_HEADER, weights, &in_header);
    read_comments(table->footer, BF_BY_HEADER, weights, &in_header);
    const char *slash = strrchr(path, '/');
    char name[256];
    snprintf(name, sizeof name, "k p %.250s", slash == NULL ? path : slash + 1);
    for (char *at = name; *at != '\0'; at++) {
        *at = bf_lower(*at);
    }
    read_comments(name, BF_BY_NAME, name_weights, &in_name);
    const bf_table_unit k = unit_of_flag(table, "k_hunit"),
                        power = unit_of_flag(table, "hubble_units");
    return (bf_table_units){weights[1] > 0 ? in_header.k : flag_or_name(k, power, in_name.k),
                            weights[0] > 0 ? in_header.power
                                           : flag_or_name(power, k, in_name.power)};
}

static bool differ(bf_table_unit a, bf_table_unit b) {
    return a.prefix != 0 && b.prefix != 0 && (a.prefix != b.prefix || a.per_h != b.per_h);
}

/* The first that is known; if that is the last, as an assumption. */
static bf_table_unit first_known(bf_table_unit a, bf_table_unit b, bf_table_unit last) {
    last.source = BF_ASSUMED;
    return a.prefix != 0 ? a : b.prefix != 0 ? b : last;
}

bf_status bf_table_units_find(const bf_columns *table, const char *k_name, const char *power_name,
                              const bf_config *config, bf_reporter *reporter,
                              bf_table_units *units) {
    static const bf_table_unit keys[] = {[BF_K_H_PER_MPC] = {'M', true, BF_BY_KEY},
                                         [BF_K_PER_MPC] = {'M', false, BF_BY_KEY},
                                         [BF_K_H_PER_KPC] = {'k', true, BF_BY_KEY}};
    const bf_table_unit given = keys[config->ic.spectrum_k_unit], usual = keys[BF_K_H_PER_MPC];
    const bf_table_unit k = unit_of_column(k_name), power = unit_of_column(power_name);
    const bf_table_units said =
        table == NULL ? (bf_table_units){0} : read_words(table, config->ic.spectrum);
    if (differ(k, given)) {
        return BF_FAIL(BF_BAD_INPUT,
                       "ic.spectrum_k_unit contradicts the file's column header \"%s\"; remove the "
                       "key, or correct the header",
                       k_name);
    }
    if (k.prefix == 0 && said.k.source != BF_ASSUMED && differ(said.k, given)) {
        bf_warn(reporter, "ic.spectrum_k_unit = %s is used, but the table's %s has k in %s",
                bf_k_unit_name(given).text, said.k.source == BF_BY_NAME ? "name" : "header",
                bf_k_unit_name(said.k).text);
    }
    units->k =
        given.prefix != 0 ? given : first_known(k, said.k, first_known(power, said.power, usual));
    units->power = first_known(power, said.power, units->k);
    return BF_OK;
}

double bf_table_unit_length(bf_table_unit unit, double h) {
    return (unit.prefix == 'k' ? 1e-3 : unit.prefix == 'G' ? 1e3 : 1.0) * (unit.per_h ? 1.0 : h);
}

bf_unit_name bf_k_unit_name(bf_table_unit unit) {
    bf_unit_name name;
    snprintf(name.text, sizeof name.text, "%c/%cpc", unit.per_h ? 'h' : '1', unit.prefix);
    return name;
}

bf_unit_name bf_power_unit_name(bf_table_unit unit) {
    bf_unit_name name;
    snprintf(name.text, sizeof name.text, unit.per_h ? "(%cpc/h)^3" : "%cpc^3", unit.prefix);
    return name;
}
