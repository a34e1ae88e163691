#include "config/paths.h"

#include "base/text_file.h"

#include <pwd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define TOO_LONG "... is longer than 4095 bytes"
#define NAME_LETTERS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_0123456789"

static bool append(char path[BF_PATH_SIZE], const char *text, size_t length) {
    const size_t used = strlen(path);
    if (used + length >= BF_PATH_SIZE) {
        return false;
    }
    memcpy(path + used, text, length);
    path[used + length] = '\0';
    return true;
}

/* Of the user named by `length` characters, or of this one. */
static bool append_home(char path[BF_PATH_SIZE], const char *user, size_t length) {
    const char *home = length == 0 ? getenv("HOME") : NULL;
    struct passwd entry, *found = NULL;
    char name[256], room[4096];
    snprintf(name, sizeof name, "%.*s", (int)length, user);
    if (length > 0) {
        getpwnam_r(name, &entry, room, sizeof room, &found);
    } else if (home == NULL || home[0] == '\0') {
        getpwuid_r(getuid(), &entry, room, sizeof room, &found);
    }
    home = found != NULL ? found->pw_dir : home;
    return home != NULL && home[0] != '\0' && append(path, home, strlen(home));
}

/* Whether the path so far, with the rest of this component as it is written, names a file. */
static bool exists_literally(const char *folder, const char *path, const char *rest) {
    char literal[3 * BF_PATH_SIZE];
    snprintf(literal, sizeof literal, "%s/%s%.*s", path[0] == '/' ? "" : folder, path,
             (int)strcspn(rest, "/"), rest);
    return access(literal, F_OK) == 0;
}

/* The length of the $NAME or ${NAME} that the text opens with, or 0. */
static size_t variable_at(const char *text, char name[256]) {
    const size_t brace = text[0] == '$' && text[1] == '{';
    const size_t length = text[0] == '$' ? strspn(text + 1 + brace, NAME_LETTERS) : 0;
    if (length == 0 || bf_is_digit(text[1 + brace]) || (brace && text[2 + length] != '}')) {
        return 0;
    }
    snprintf(name, 256, "%.*s", (int)length, text + 1 + brace);
    return 1 + length + 2 * brace;
}

static bool is_shell_syntax(const char *text) {
    return text[0] == '$' && (text[1] == '{' || text[1] == '(');
}

/* A folder called ~ is usually an accident, and counts only if the whole path is in it. */
static bool is_home(const char *folder, const char *value) {
    char literal[3 * BF_PATH_SIZE];
    snprintf(literal, sizeof literal, "%s/%s", folder, value);
    const bool is_own = strcspn(value, "/") == 1;
    return value[0] == '~' &&
           (is_own ? access(literal, F_OK) != 0 : !exists_literally(folder, "", value));
}

const char *bf_expand_path(const char *value, const char *folder, char path[BF_PATH_SIZE]) {
    path[0] = '\0';
    if (is_home(folder, value)) {
        const size_t user = strcspn(value, "/") - 1;
        if (!append_home(path, value + 1, user)) {
            return "names an unknown home directory";
        }
        value += 1 + user;
    }
    while (*value != '\0') {
        char name[256];
        const size_t length = variable_at(value, name);
        const bool expands = length > 0 && !exists_literally(folder, path, value);
        const char *text = expands ? getenv(name) : value;
        if (text == NULL || text[0] == '\0') {
            return "names an environment variable that is not set; if the $ is part of a folder's "
                   "name, make that folder first";
        }
        if (length == 0 && is_shell_syntax(value) && !exists_literally(folder, path, value)) {
            return "needs a shell; only $NAME and ${NAME} are expanded here";
        }
        if (!append(path, text, expands ? strlen(text) : 1)) {
            return TOO_LONG;
        }
        value += expands ? length : 1;
    }
    return NULL;
}

const char *bf_absolute_path(const char *folder, const char *value, char path[BF_PATH_SIZE]) {
    char joined[BF_PATH_SIZE], real[BF_PATH_SIZE];
    const bool absolute = value[0] == '/';
    if (snprintf(joined, sizeof joined, "%s%s%s", absolute ? "" : folder, absolute ? "" : "/",
                 value) >= BF_PATH_SIZE) {
        return TOO_LONG;
    }
    char *slash = strrchr(joined, '/');
    *slash = '\0';
    const bool exists = realpath(joined, real) != NULL && strcmp(real, "/") != 0;
    return snprintf(path, BF_PATH_SIZE, "%s/%s", exists ? real : joined, slash + 1) < BF_PATH_SIZE
               ? NULL
               : TOO_LONG;
}
