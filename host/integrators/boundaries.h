/* Where the steps end. Every output time is the end of a step, or the start. */
#ifndef BF_INTEGRATORS_BOUNDARIES_H
#define BF_INTEGRATORS_BOUNDARIES_H

#include "integrators/schedule.h"

/* Allocates the schedule's steps and sets their `end` and `output`, and the start_output, given
 * the start. With outputs_only there is one step to each output. */
bf_status bf_place_steps(const bf_config *config, const bf_growth *growth, int spacing,
                         bool outputs_only, bf_step_rule rule, bf_reporter *reporter,
                         bf_schedule *schedule);
/* The scale factor that lies a fraction of the way between two epochs, in the spacing's variable.
 */
double bf_intermediate_time(const bf_growth *growth, int spacing, const bf_epoch *from,
                            const bf_epoch *to, double fraction);

#endif
