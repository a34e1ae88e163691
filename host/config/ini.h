/* The syntax of a config file: [section] lines, key = value lines, comments and quotes. */
#ifndef BF_CONFIG_INI_H
#define BF_CONFIG_INI_H

#include "base/text.h"

/* `key` is "section.name". `rest` is all that follows the = sign, and may be changed. */
typedef bf_status (*bf_ini_visitor)(const char *key, char *rest, int line, void *user);

/* Visits each key of a decoded text, which it cuts up. A failure's message opens with the line. */
bf_status bf_ini_walk(char *text, bf_ini_visitor visit, void *user);
/* Finds the value in `rest`: drops spaces, quotes and a comment that follows a space. */
bf_status bf_ini_value(char *rest, char **value);
/* Drops spaces and enclosing quotes from a value that has no comment. */
char *bf_ini_unquote(char *value);
/* Appends a value, in quotes if bf_ini_value would otherwise change it. */
void bf_ini_append(bf_text *text, const char *value);

#endif
