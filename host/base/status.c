#include "base/status.h"

#include "base/process.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[BF_MESSAGE_SIZE];

const char *bf_version(void) {
    return BF_VERSION;
}

const char *bf_last_error(void) {
    return message;
}

void bf_set_error(const char *format, ...) {
    BF_IN_C_LOCALE;
    char text[BF_MESSAGE_SIZE]; /* an argument may be the current message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(message, text, strlen(text) + 1);
}

void bf_prefix_error(const char *format, ...) {
    char context[BF_MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(context, sizeof context, format, arguments);
    va_end(arguments);
    bf_set_error("%s: %s", context, message);
}
