/* An INI library would not do: inih fixes its line limit, comment characters and continuation lines
 * when a distribution builds it, and a list of redshifts can be longer than any such limit. */
#include "config/ini.h"

#include "base/text_file.h"

#include <stdio.h>
#include <string.h>

enum { MAX_NAME = 48 };

static bool ends_line(const char *text) {
    return *text == '\0' || *text == '#' || *text == ';';
}

static bf_status check_name(const char *name) {
    if (*name == '\0' || strlen(name) > MAX_NAME || strpbrk(name, "#;[]") != NULL) {
        return BF_FAIL(BF_BAD_INPUT,
                       "\"%.60s\" is not the name of a section or key; start a comment with #",
                       name);
    }
    return BF_OK;
}

static bf_status read_section(char *line, const char **section) {
    char *close = strchr(line, ']');
    if (close == NULL || !ends_line(bf_trim(close + 1))) {
        return BF_FAIL(BF_BAD_INPUT,
                       "\"%.60s\" is not a section; write [name] on a line of its own", line);
    }
    *close = '\0';
    *section = bf_trim(line + 1);
    return check_name(*section);
}

static bf_status read_key(char *line, int number, const char *section, bf_ini_visitor visit,
                          void *user) {
    char *sign = strpbrk(line, "=:");
    if (sign == NULL) {
        return BF_FAIL(BF_BAD_INPUT,
                       "\"%.60s\" is neither [section] nor key = value; start a comment with #, "
                       "and keep a list on one line",
                       line);
    }
    *sign = '\0';
    const char *name = bf_trim(bf_ini_unquote(line));
    const bf_status status = check_name(name);
    if (status != BF_OK) {
        return status;
    }
    char key[2 * MAX_NAME + 2];
    const bool is_qualified = *section == '\0' || strchr(name, '.') != NULL;
    snprintf(key, sizeof key, "%s%s%s", is_qualified ? "" : section, is_qualified ? "" : ".", name);
    return visit(key, sign + 1, number, user);
}

bf_status bf_ini_walk(char *text, bf_ini_visitor visit, void *user) {
    const char *section = "";
    int number = 0;
    for (char *line = bf_next_line(&text); line != NULL; line = bf_next_line(&text)) {
        number++;
        line = bf_trim(line);
        if (ends_line(line)) {
            continue;
        }
        const bf_status status = *line == '[' ? read_section(line, &section)
                                              : read_key(line, number, section, visit, user);
        if (status != BF_OK) {
            bf_prefix_error("line %d", number);
            return status;
        }
    }
    return BF_OK;
}

static const char *const QUOTES[][2] = {
    {"\"", "\""}, {"'", "'"}, {"\u201C", "\u201D"}, {"\u2018", "\u2019"}, {"\x93", "\x94"}};

/* The quote that closes the one that the text opens with, or NULL. Both are equally long. */
static const char *closing_quote(const char *text) {
    for (size_t i = 0; i < sizeof QUOTES / sizeof QUOTES[0]; i++) {
        if (strncmp(text, QUOTES[i][0], strlen(QUOTES[i][0])) == 0) {
            return QUOTES[i][1];
        }
    }
    return NULL;
}

/* What follows a quoted text, in which a doubled quote stands for itself; NULL if it never ends. */
static char *after_quoted(char *text, const char *quote) {
    const size_t length = strlen(quote);
    char *at = strstr(text + length, quote);
    while (at != NULL && strncmp(at + length, quote, length) == 0) {
        at = strstr(at + 2 * length, quote);
    }
    return at == NULL ? NULL : at + length;
}

char *bf_ini_unquote(char *value) {
    value = bf_trim(value);
    const char *quote = closing_quote(value);
    const char *end = quote == NULL ? NULL : after_quoted(value, quote);
    if (end == NULL || *end != '\0') {
        return value;
    }
    const size_t length = strlen(quote);
    char *to = value;
    for (const char *from = value + length; from < end - length;) {
        from += strncmp(from, quote, length) == 0 ? length : 0;
        *to++ = *from++;
    }
    *to = '\0';
    return value;
}

static char *find_comment(char *text) {
    char *at = text;
    while (*at != '\0' && !(ends_line(at) && (at == text || at[-1] == ' ' || at[-1] == '\t'))) {
        at++;
    }
    return at;
}

bf_status bf_ini_value(char *rest, char **value) {
    rest = bf_trim(rest);
    const char *quote = closing_quote(rest);
    char *end = quote == NULL ? find_comment(rest) : after_quoted(rest, quote);
    if (end == NULL || !ends_line(end + strspn(end, " \t"))) {
        return BF_FAIL(BF_BAD_INPUT, "the quotes in %.60s must enclose the whole value", rest);
    }
    *end = '\0';
    *value = bf_ini_unquote(rest);
    return BF_OK;
}

void bf_ini_append(bf_text *text, const char *value) {
    bool is_plain = value[0] != ' ';
    for (const char *at = value; *at != '\0'; at++) {
        is_plain &= strchr("#;\"'", *at) == NULL && (*at & 0x80) == 0 && strcmp(at, " ") != 0;
    }
    if (is_plain) {
        bf_text_append(text, "%s", value);
        return;
    }
    bf_text_append(text, "\"");
    for (const char *at = value; *at != '\0'; at++) {
        bf_text_append(text, "%c%s", *at, *at == '"' ? "\"" : "");
    }
    bf_text_append(text, "\"");
}
