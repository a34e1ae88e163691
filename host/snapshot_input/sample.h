/* What a sample of the particles shows at once: their masses, and whether they fill their box. */
#ifndef BF_SNAPSHOT_INPUT_SAMPLE_H
#define BF_SNAPSHOT_INPUT_SAMPLE_H

#include "snapshot_input/file_set.h"
#include "snapshot_input/reader.h"

/* As stored; the mean is NAN if some have no mass. */
typedef struct {
    double least, most, mean;
} bf_mass_sample;

/* Leaves the sample as it is for a type without particles. */
bf_status bf_sample_masses(bf_file_set *set, int type, bf_mass_sample *sample);

/* Refuses coordinates that are certainly in another unit than the box, and warns of others that do
 * not fill it. With `needs_whole_box`, no part cut out of a box is excused. */
bf_status bf_check_extent(bf_file_set *set, const bf_snapshot_facts *facts, const bf_config *config,
                          bool needs_whole_box, bf_reporter *reporter);

/* Refuses a set in which two files begin with the same particles. */
bf_status bf_refuse_copies(bf_file_set *set);

/* Initial conditions often leave a particle just outside the box, but never a whole box away. */
static inline bf_status bf_require_near_box(double x, double box, int64_t particle) {
    if (x < -box || x >= 2.0 * box) {
        return BF_FAIL(BF_BAD_INPUT,
                       "particle %lld has Coordinates at %g times BoxSize; are both in the same "
                       "unit?",
                       (long long)particle, x / box);
    }
    return BF_OK;
}

#endif
