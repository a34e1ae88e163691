/* The trials of bf_selftest. Each makes the same seeded input on any back end, runs one stage, and
 * shows its results; selftest.c compares what the back ends showed. */
#ifndef BF_SELFTEST_TRIALS_H
#define BF_SELFTEST_TRIALS_H

#include "base/device.h"

/* The largest grid of any trial, and the side of the particles' lattice. */
#define BF_TRIAL_MAX_GRID 70
#define BF_TRIAL_SIDE 22

typedef struct bf_trial_run bf_trial_run;

typedef struct bf_trial {
    const char *label;
    void (*run)(bf_trial_run *run);
    int64_t n;
    int order, variant;
} bf_trial;

struct bf_trial_run {
    const bf_trial *trial;
    bf_device *device;
    bf_arena arena; /* room for three of the largest grids and the particles */
    double *host;   /* room for one of them */
    uint64_t seed;

    /* The first run of a trial keeps its results, and later ones are compared with those. */
    double *kept;
    int64_t shown;
    bool is_first;
    double difference; /* the worst so far, over the largest kept value of its array */
    uint64_t checksum; /* of the results' bits */
};

extern const bf_trial bf_trials[];
extern const size_t bf_trial_count;

bf_needs bf_trial_needs(const bf_trial *trial);
/* Shows host[0 .. count). A trial shows at most as much as four of its grids and the particles. */
void bf_trial_record(bf_trial_run *run, int64_t count);

#endif
