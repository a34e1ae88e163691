/* The redshift at which a given linear field holds. */
#ifndef BF_IC_FIELD_REDSHIFT_H
#define BF_IC_FIELD_REDSHIFT_H

#include "cosmology/growth.h"
#include "input/cube.h"

typedef struct {
    double value;
    char source[48]; /* in words, such as "its attribute Redshift" */
    enum { BF_FIELD_SETTLED, BF_FIELD_BY_ATTRIBUTE, BF_FIELD_BY_NAME } origin;
} bf_field_redshift;

/* ic.field_redshift, or else what the attributes state, or else the file's name, or else 0. A
 * statement that it does not follow gets a warning. */
bf_field_redshift bf_find_field_redshift(const bf_config *config, const bf_cube *cube,
                                         bf_reporter *reporter);

/* D today over D at a redshift. */
static inline double bf_growth_since(const bf_growth *growth, double redshift) {
    return bf_epoch_at(growth, 1.0).D / bf_epoch_at(growth, 1.0 / (1.0 + redshift)).D;
}

#endif
