/* The redshift and the cosmology that a table's comments give, in whatever words. */
#ifndef BF_INPUT_TABLE_REMARKS_H
#define BF_INPUT_TABLE_REMARKS_H

#include <math.h>
#include <stdbool.h>

/* Comments are read this far. */
#define BF_MAX_REMARK_BYTES (1 << 20)

enum {
    BF_SAID_OMEGA_M,
    BF_SAID_H,
    BF_SAID_OMEGA_K,
    BF_SAID_W0,
    BF_SAID_WA,
    BF_SAID_OMEGA_B,
    BF_SAID_N_S,
    BF_SAID_SIGMA8,
    /* The parts of Omega_m. In lower case, CLASS's omega_cdm looks like Omega_cdm. */
    BF_SAID_OMEGA_CDM,
    BF_SAID_OMEGA_NU,
    BF_SAID_MATTER_H2,
    BF_SAID_BARYON_H2,
    BF_SAID_CDM_H2,
    BF_SAID_NU_H2,
    BF_SAID_NU_MASS, /* eV, of all species or of one */
    BF_SAID_NU_SUM,  /* that, and the masses that are listed after it */
    BF_SAID_NU_DEGENERACY,
    BF_SAID_COUNT
};

/* Each is NAN if there is none. */
typedef struct {
    double redshift,
        other_redshift; /* stated as the table's own; the second contradicts the first */
    double mentioned;   /* the least above 0 that may be something else's: "good for z = 1" */
    double cosmology[BF_SAID_COUNT];
} bf_remarks;

bf_remarks bf_no_remarks(void);
/* Adds what a text in lower case says. */
void bf_remarks_read(const char *text, bf_remarks *remarks);
/* After any spaces, and with a point, comma or p before its decimals. NAN if there is none. */
double bf_number_in_words(const char *text, const char **end);
/* Whether it is one of the words, which spaces separate. A final * stands for any ending. */
bool bf_is_one_of(const char *word, const char *words);

/* By more than people round them. False if either is NAN. */
static inline bool bf_redshifts_differ(double a, double b) {
    return fabs(a - b) > 0.01 * (1.0 + fmin(a, b));
}

#endif
