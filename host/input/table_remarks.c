/* A redshift is the table's own if it stands alone ("z = 1") or its clause is about the table
 * ("P(k) at z = 1"). If the clause is about something else ("ICs start at z = 49", "sigma8(z=0)"),
 * it is only mentioned. */
#include "input/table_remarks.h"

#include "base/number.h"
#include "base/text_file.h"

#include <stdio.h>
#include <string.h>

/* Words are compared without their underscores and TeX. */
#define REDSHIFTS                                                                                  \
    "z redshift redshifts zpk pkz zout zoutput ztable zlin zlinear plinz transferredshift "        \
    "outputredshift pkredshift"
#define OTHER_REDSHIFTS "zeff zmean zref zsnap zi zin zini zinit zstart"
/* With an equals sign these may be a redshift too, and Gadget's time a scale factor. */
#define MAYBE_REDSHIFTS "z* redshift*"
#define NEVER_REDSHIFTS "zmin* zmax* zre* zeq* zdrag zstar zeta* zero* zoom* zone*"
#define TIME_UNITS "s sec* ms min* h hr* hour* gyr*"
#define SCALE_FACTORS "a aexp aout apk scalefactor"
#define THE_TABLE                                                                                  \
    "p pk plin* pm* power* matterpower spectr* transfer* t tk delta* table linear matter camb "    \
    "class ccl pyccl colossus nbodykit reps eisenstein* planck* wmap* lcdm cosmology"
#define SOMETHING_ELSE                                                                             \
    "sigma* \u03c3* s8 normali* start* begin* init* ic ics final end ends target reion* recomb* "  \
    "drag equality max* min* valid good accurate enough use used be up down range* compar* "       \
    "growth survey* sample* galax* halo halos lens* source* mock* run runs simulation* snapshot*"
#define PREPOSITIONS "at for to in with by from and using"
#define FILLERS "computed calculated evaluated generated output scaled rescaled extrapolated"

typedef char word_text[24];

typedef struct {
    enum { NO_TOPIC, OF_THE_TABLE, OF_SOMETHING_ELSE } topic;
    bool has_preposition, has_other_word;
    word_text previous;
} clause;

bool bf_is_one_of(const char *word, const char *words) {
    for (size_t length = 0; *words != '\0'; words += length + strspn(words + length, " ")) {
        length = strcspn(words, " ");
        const bool any_ending = words[length - 1] == '*';
        if (strncmp(word, words, length - any_ending) == 0 &&
            (any_ending || word[length] == '\0')) {
            return true;
        }
    }
    return false;
}

double bf_number_in_words(const char *text, const char **end) {
    char copy[40];
    text += strspn(text, " \t");
    snprintf(copy, sizeof copy, "%.39s", text);
    char *point = copy + strspn(copy, "0123456789");
    if (point > copy && (*point == ',' || *point == 'p') && bf_is_digit(point[1])) {
        *point = '.';
    }
    double value = 0.0;
    const size_t length = bf_scan_number(copy, &value);
    *end = text + length;
    return length == 0 ? NAN : value;
}

/* Words start with a Latin or Greek letter, in UTF-8. */
static bool is_in_word(char c, bool is_first) {
    return (c >= 'a' && c <= 'z') || (c & 0xfe) == 0xce ||
           (!is_first && c != '\0' && ((c & 0xc0) == 0x80 || strchr("0123456789_{}$", c)));
}

/* Gives its end. The z of z0.5 is a word of its own. */
static const char *read_word(const char *at, word_text word) {
    const bool is_z = at[0] == 'z' && bf_is_digit(at[1 + (at[1] == '_')]);
    size_t length = 0;
    for (; is_in_word(*at, length == 0); at++) {
        if (is_z && bf_is_digit(*at)) {
            break;
        }
        if (strchr("_{}$", *at) == NULL && length + 1 < sizeof(word_text)) {
            word[length++] = *at;
        }
    }
    word[length] = '\0';
    return at;
}

/* Past what Python prints, and astropy's ECSV writes, ahead of a number. */
static const char *unwrap(const char *at) {
    at += strspn(at, " \t\"'[");
    if (strncmp(at, "np.float64(", 11) == 0 || strncmp(at, "array([", 7) == 0) {
        return at + strcspn(at, "(") + 1 + (*at == 'a');
    }
    char lines[160];
    snprintf(lines, sizeof lines, "%.159s", strncmp(at, "!astropy", 8) == 0 ? at : "");
    const char *value = strstr(lines, "value:");
    return value == NULL ? at : at + (value - lines) + 6;
}

/* The number that is given to the word that ends here: after =, :, "is", "of" or nothing. */
static double value_of(const char *at, bool needs_sign, const char **end) {
    at += strspn(at, " \t\"'");
    const size_t aside = *at == '(' || *at == '[' ? strcspn(at + 1, "([)]\n") + 1 : 0;
    if (aside > 0 && (at[aside] == ')' || at[aside] == ']')) {
        at += aside + 1 + strspn(at + aside + 1, " \t");
        needs_sign = true;
    }
    const bool has_word = strncmp(at, "is ", 3) == 0 || strncmp(at, "of ", 3) == 0;
    const size_t sign = has_word ? 2 : strspn(at, "=:~\u2248");
    if (sign == 0 && (needs_sign || !bf_is_digit(*at))) {
        return NAN;
    }
    return bf_number_in_words(unwrap(at + sign), end);
}

/* `after` follows the number. */
static bool is_statement(const clause *before, const char *after) {
    word_text next;
    const bool is_range = *after == '-' && bf_is_digit(after[1]);
    const char *closed = after + strspn(after, " \t)]$");
    const char *beyond = read_word(after + strspn(after, " \t"), next);
    beyond += strspn(beyond, " \t");
    const bool describes_next =
        *next != '\0' && *beyond != '=' && *beyond != ':' &&
        (bf_is_one_of(next, SOMETHING_ELSE) || (strcmp(next, "to") == 0 && bf_is_digit(*beyond)) ||
         (bf_is_one_of(before->previous, "for the a") &&
          !bf_is_one_of(next, THE_TABLE " " PREPOSITIONS " " FILLERS)));
    if (is_range || *closed == '=' || describes_next ||
        bf_is_one_of(before->previous, "from since until below above beyond than not")) {
        return false;
    }
    return before->topic == OF_THE_TABLE || bf_is_digit(*before->previous) ||
           (before->topic == NO_TOPIC && !(before->has_preposition && before->has_other_word));
}

static void add_redshift(double redshift, bool is_stated, bool is_exact, bf_remarks *remarks) {
    if (is_stated && bf_redshifts_differ(redshift, remarks->redshift)) {
        remarks->other_redshift = redshift;
    } else if (is_stated && (is_exact || isnan(remarks->redshift))) {
        remarks->redshift = redshift;
    }
    if (redshift > 0.0 && redshift <= 1e4) {
        remarks->mentioned = fmin(remarks->mentioned, redshift);
    }
}

/* Also a fraction, but not the formula 1/(1+z). */
static double scale_factor_of(const char *at, bool needs_sign, const char **end) {
    double value = value_of(at, needs_sign, end);
    const char *next = isnan(value) ? "" : *end + strspn(*end, " ");
    if (next[0] == '/' && next[1] != '/' && value == floor(value)) {
        value /= bf_number_in_words(next + 1, end);
    }
    return value >= 1e-4 && value <= 1.0 ? value : NAN;
}

/* False if the word is not one for a redshift or a scale factor. */
static bool read_epoch(const char *word, const char *at, const clause *before,
                       bf_remarks *remarks) {
    const bool is_time = strcmp(word, "time") == 0;
    const bool is_a =
        is_time || bf_is_one_of(word, SCALE_FACTORS) ||
        (strcmp(word, "factor") == 0 && bf_is_one_of(before->previous, "scale expansion"));
    const bool is_other = bf_is_one_of(word, OTHER_REDSHIFTS);
    const bool is_known = is_other || (is_a && !is_time) || bf_is_one_of(word, REDSHIFTS);
    if (!is_known && !is_time &&
        (!bf_is_one_of(word, MAYBE_REDSHIFTS) || bf_is_one_of(word, NEVER_REDSHIFTS))) {
        return false;
    }
    const bool needs_sign = !is_known || strcmp(word, "a") == 0;
    double value = is_a ? scale_factor_of(at, needs_sign, &at) : value_of(at, needs_sign, &at);
    word_text unit;
    read_word(at + strspn(at, " "), unit);
    if (isnan(value) || (is_time && bf_is_one_of(unit, TIME_UNITS))) {
        return !needs_sign;
    }
    const bool is_stated = is_known && !is_other && is_statement(before, at);
    while (!isnan(value)) { /* through a list: z = 0, 0.5, 1 */
        add_redshift(is_a ? 1.0 / value - 1.0 : value, is_stated, !is_a, remarks);
        value = !is_a && *at == ',' ? bf_number_in_words(at + 1, &at) : NAN;
        value = strchr(",]\n", *at) != NULL ? value : NAN;
    }
    return true;
}

/* Past these characters, among which the text may have spaces; NULL if they do not come next. */
static const char *past(const char *at, const char *characters) {
    for (; at != NULL && *characters != '\0'; characters++) {
        at += strspn(at, " ");
        at = *at == *characters ? at + 1 : NULL;
    }
    return at;
}

static const char *past_any(const char *at, const char *const *spellings) {
    const char *end = NULL;
    for (; end == NULL && *spellings != NULL; spellings++) {
        end = past(at, *spellings);
    }
    return end;
}

/* Reads 1+z = 1.5 and 1/(1+z) = 0.667, and gives the end of the formula, or NULL if none starts
 * here. As a factor of something else it says nothing. */
static const char *read_one_plus_z(const char *at, bool is_factor, const clause *before,
                                   bf_remarks *remarks) {
    const char *inverse = past(at, "1/(1+z)"), *after = NULL;
    const char *end =
        inverse != NULL ? inverse : past_any(at, (const char *[]){"(1+z)", "1+z", "z+1", NULL});
    const double value = end == NULL || is_factor ? NAN : value_of(end, true, &after);
    const double redshift = (inverse != NULL ? 1.0 / value : value) - 1.0;
    if (redshift >= 0.0 && redshift <= 1e4) {
        add_redshift(redshift, is_statement(before, after), false, remarks);
    }
    return end;
}

/* Spells Omega_b h^2 as omegabh2, and gives its end. */
static const char *join_h2(const char *word, const char *at, word_text joined) {
    static const char *const squares[] = {"^2", "**2", "^{2}", "\u00b2", "2", NULL};
    const bool has_h = *word != '\0' && word[strlen(word) - 1] == 'h';
    const char *h = has_h ? at : past(at + strspn(at, " *\\,"), "h");
    const char *end = h == NULL || *h == ' ' ? NULL : past_any(h, squares);
    snprintf(joined, sizeof(word_text), "%.20s%s", word, end == NULL ? "" : has_h ? "2" : "h2");
    return end == NULL ? at : end + strspn(end, "$");
}

/* The sum of the numbers that follow on this line: 0.01, 0.05 or [0.01 0.05]. */
static double rest_of_list(const char *at) {
    double sum = 0.0;
    while (at += strspn(at, ", "), bf_is_digit(*at)) {
        const double value = bf_number_in_words(at, &at);
        const char *next = at + strspn(at, " ");
        if (!isfinite(value) || (is_in_word(*next, true) && strncmp(next, "ev", 2) != 0)) {
            break; /* mnu = 0.06, 3 species */
        }
        sum += value;
    }
    return sum;
}

/* The first value counts that the parameter might have, and that is not for another time. */
static void read_parameter(const char *word, const char *at, bf_remarks *remarks) {
    static const struct {
        int which;
        const char *words;
        double least, most, factor;
    } parameters[] = {
        {BF_SAID_OMEGA_M, "omegam omegam0 omega0m omegamatter omega0 om om0 \u03a9m", 0.01, 2, 1},
        {BF_SAID_H, "h h0 littleh hubble hubbleparam", 0.3, 1.2, 1},
        {BF_SAID_H, "h0 hubble", 30, 120, 0.01},
        {BF_SAID_OMEGA_K, "omegak omk ok0 \u03a9k", -1, 1, 1},
        {BF_SAID_W0, "w w0 w0fld", -3, -0.3, 1},
        {BF_SAID_WA, "wa wafld", -5, 5, 1},
        {BF_SAID_OMEGA_B, "omegab omegab0 omega0b omegabaryon ob ob0 \u03a9b", 0.001, 0.3, 1},
        {BF_SAID_N_S, "ns", 0.5, 1.5, 1},
        {BF_SAID_SIGMA8, "sigma8 sig8 \u03c38", 0.001, 3, 1},
        {BF_SAID_OMEGA_CDM, "omegac omegac0 omegacdm omega0cdm oc oc0 odm0 \u03a9c \u03a9cdm", 0.01,
         2, 1},
        {BF_SAID_OMEGA_NU, "omeganu omegancdm onu0 \u03a9\u03bd", 0, 0.1, 1},
        {BF_SAID_MATTER_H2, "ommh2 omh2 omegamh2 \u03a9mh2 \u03c9m", 0.01, 1, 1},
        {BF_SAID_BARYON_H2, "ombh2 obh2 omegabh2 \u03a9bh2 \u03c9b", 0.001, 0.2, 1},
        {BF_SAID_CDM_H2, "omch2 och2 omegach2 omegacdmh2 \u03a9ch2 \u03c9c \u03c9cdm", 0.005, 1, 1},
        {BF_SAID_NU_H2, "omnuh2 omeganuh2 \u03a9\u03bdh2 \u03c9\u03bd", 0, 0.1, 1},
        {BF_SAID_NU_MASS, "mnu summnu mncdm", 0, 5, 1},
        {BF_SAID_NU_SUM, "mnu summnu mnutot mncdm m\u03bd \u03a3m\u03bd", 0, 100, 1},
        {BF_SAID_NU_DEGENERACY, "degncdm", 1, 10, 1},
    };
    word_text name;
    at = join_h2(word, at, name);
    if (strncmp(at, "(z", 2) == 0 && strncmp(at, "(z=0)", 5) != 0) {
        return;
    }
    for (size_t i = 0; i < sizeof parameters / sizeof parameters[0]; i++) {
        const char *end = NULL;
        double *said = &remarks->cosmology[parameters[i].which];
        const double value = isnan(*said) && bf_is_one_of(name, parameters[i].words)
                                 ? value_of(at, word[1] == '\0', &end)
                                 : NAN;
        if (value >= parameters[i].least && value <= parameters[i].most) {
            *said = value * parameters[i].factor +
                    (parameters[i].which == BF_SAID_NU_SUM ? rest_of_list(end) : 0.0);
        }
    }
}

static void add_word(const char *word, clause *so_far) {
    if (bf_is_one_of(word, SOMETHING_ELSE)) {
        so_far->topic = OF_SOMETHING_ELSE;
    } else if (bf_is_one_of(word, THE_TABLE)) {
        so_far->topic = OF_THE_TABLE;
    } else if (bf_is_one_of(word, PREPOSITIONS)) {
        so_far->has_preposition = true;
    } else {
        so_far->has_other_word |= !bf_is_one_of(word, FILLERS);
    }
    snprintf(so_far->previous, sizeof so_far->previous, "%s", word);
}

void bf_remarks_read(const char *text, bf_remarks *remarks) {
    clause so_far = {0};
    for (const char *at = text, *end = NULL;
         *at != '\0' && at - text<BF_MAX_REMARK_BYTES; at = end> at ? end : at + 1) {
        word_text word;
        end = read_word(at, word);
        const bool in_formula = at > text + 1 && strchr("+*/", at[-1]) && at[-2] != '/';
        const bool is_factor =
            in_formula || (at > text && (at[-1] == ')' || is_in_word(at[-1], false)));
        const char *formula =
            strchr("(1z", *at) ? read_one_plus_z(at, is_factor, &so_far, remarks) : NULL;
        if (formula != NULL) {
            end = formula;
        } else if (end > at && (in_formula || !read_epoch(word, end, &so_far, remarks))) {
            read_parameter(in_formula ? "" : word, end, remarks);
            add_word(word, &so_far);
        } else if (bf_is_digit(*at)) {
            bf_number_in_words(at, &end);
            strcpy(so_far.previous, *end == ' ' && end[strspn(end, " ")] != '(' ? "0" : "");
        } else if (strchr(",;\n", *at) != NULL || (*at == '.' && at[1] == ' ')) {
            so_far = (clause){0};
        }
    }
}

bf_remarks bf_no_remarks(void) {
    bf_remarks remarks = {.redshift = NAN, .other_redshift = NAN, .mentioned = NAN};
    for (int i = 0; i < BF_SAID_COUNT; i++) {
        remarks.cosmology[i] = NAN;
    }
    return remarks;
}
