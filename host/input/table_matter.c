#include "input/table_matter.h"

#include "base/text_file.h"

#include <string.h>

/* Phrases are separated by commas, and a space stands for any characters between two words. */
#define TOTAL_IN_TEXT "total matter,delta tot,p m,pk m,p mm,pk mm,pmm,p tot,ptot"
#define TOTAL_IN_NAME TOTAL_IN_TEXT ",total,tot,pm,d m"
#define CB_IN_TEXT                                                                                 \
    "cb,pcb,pkcb,tcb,p bc,pk bc,no nu,nonu,cdm b,cdm baryon,cdm baryons,cdm and baryons,"          \
    "cold dark matter and baryons,cold dark matter baryons,baryon cdm,baryons cdm,"                \
    "baryons and cdm,baryons and cold dark matter"
/* These make the total of cb. */
#define NEUTRINOS "nu,ncdm,neutrino,neutrinos,massive,and nu,and neutrinos,and massive"
/* After these, cb is a subscript of something else, or is denied. */
#define NOT_AFTER "omega,om,\u03a9,sigma,sigma8,\u03c38,s8,rho,f,not,not the,than"

static bool is_in_word(char c) {
    return (bf_lower(c) >= 'a' && bf_lower(c) <= 'z') || bf_is_digit(c) || (c & 0x80) != 0;
}

static const char *next_word(const char *at) {
    while (*at != '\0' && *at != '\n' && !is_in_word(*at)) {
        at++;
    }
    return at;
}

/* The end of the longest of these phrases that starts here, or NULL. */
static const char *past_phrase(const char *text, const char *phrases) {
    const char *longest = NULL;
    while (*phrases != '\0') {
        const char *at = text;
        const char *end = phrases + strcspn(phrases, ",");
        while (phrases < end && (*phrases == ' ' ? !is_in_word(*at) : *phrases == bf_lower(*at))) {
            at = *phrases++ == ' ' ? next_word(at) : at + 1;
        }
        if (phrases == end && !is_in_word(*at) && (longest == NULL || at > longest)) {
            longest = at;
        }
        phrases = end + (*end == ',');
    }
    return longest;
}

/* The first statement counts. */
static bf_matter matter_in(const char *text, const char *total) {
    for (const char *at = text; *at != '\0' && at - text < BF_MAX_REMARK_BYTES;) {
        if (!is_in_word(*at)) {
            at++;
            continue;
        }
        const char *aside = past_phrase(at, NOT_AFTER);
        const char *cb = past_phrase(at, CB_IN_TEXT);
        if (past_phrase(at, total) != NULL) {
            return BF_MATTER_TOTAL;
        }
        if (cb != NULL && cb[strspn(cb, " ")] != '=') {
            return past_phrase(next_word(cb), NEUTRINOS) != NULL ? BF_MATTER_TOTAL : BF_MATTER_CB;
        }
        for (at = aside != NULL ? next_word(aside) : at; is_in_word(*at);) {
            at++;
        }
    }
    return BF_MATTER_UNKNOWN;
}

bf_matter bf_matter_in_name(const char *name) {
    return matter_in(name, TOTAL_IN_NAME);
}

bf_matter bf_matter_of_column(const bf_columns *table, const bf_table_header *header, int column,
                              const char *path) {
    for (int i = 0; i < header->count; i++) {
        if (bf_matter_in_name(header->names[i]) != BF_MATTER_UNKNOWN) {
            return bf_matter_in_name(header->names[column]);
        }
    }
    const char *slash = strrchr(path, '/');
    const bf_matter said = matter_in(table->header, TOTAL_IN_TEXT);
    return said != BF_MATTER_UNKNOWN ? said : bf_matter_in_name(slash == NULL ? path : slash + 1);
}
