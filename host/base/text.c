#include "base/text.h"

#include "base/memory.h"
#include "base/process.h"

#include <stdarg.h>
#include <stdio.h>

void bf_text_append(bf_text *text, const char *format, ...) {
    BF_IN_C_LOCALE;
    if (text->failed) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    const size_t added = (size_t)vsnprintf(NULL, 0, format, arguments);
    va_end(arguments);
    if (text->length + added >= text->capacity) {
        const size_t capacity = 2 * (text->length + added) + 256;
        char *grown = bf_reallocate(text->data, capacity, 1, "a text");
        if (grown == NULL) {
            text->failed = true;
            return;
        }
        text->data = grown;
        text->capacity = capacity;
    }
    va_start(arguments, format);
    vsnprintf(text->data + text->length, added + 1, format, arguments);
    va_end(arguments);
    text->length += added;
}

bf_status bf_text_finish(bf_text *text, char **result) {
    bf_text_append(text, "%s", "");
    *result = text->failed ? NULL : text->data;
    if (text->failed) {
        bf_release(text->data);
    }
    *text = (bf_text){0};
    return *result == NULL ? BF_FAILED : BF_OK;
}
