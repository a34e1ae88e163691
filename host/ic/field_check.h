/* Whether a given field is the linear density contrast of a universe like ours. */
#ifndef BF_IC_FIELD_CHECK_H
#define BF_IC_FIELD_CHECK_H

#include "ic/field_redshift.h"
#include "ic/survey.h"

/* Says what the field's sigma8 is, and warns if it looks like another quantity, or is for another
 * universe. A redshift from the file gives way to 0, with a warning, if the amplitude calls for
 * it. */
bf_status bf_question_field(const bf_config *config, const bf_growth *growth,
                            const bf_survey *survey, const bf_cube *cube, bf_reporter *reporter,
                            bf_field_redshift *redshift);

#endif
