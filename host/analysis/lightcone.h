/* The geometry of the observer's past light cone: its range, its shells, and for each step the
 * segment of it that the step covers and the periodic copies of the box that this segment meets.
 * The cone's radius is the radial comoving distance, and directions are those of the box. */
#ifndef BF_ANALYSIS_LIGHTCONE_H
#define BF_ANALYSIS_LIGHTCONE_H

#include "simulation/state.h"

typedef struct {
    double observer[3];              /* within the box */
    double direction[3], half_angle; /* a unit vector, and radians */
    bf_epoch farthest, nearest;
    double far_radius, near_radius;
    int shell_count;           /* 0 without maps */
    double edges[BF_MAX_LIST]; /* radii, rising */
} bf_lightcone;

/* From the [lightcone] keys. Refuses a range that the run does not cover or that is lost in
 * rounding, so some step meets every cone. */
bf_status bf_lightcone_plan(bf_lightcone *lightcone, const bf_state *state);
/* The shell that holds a radius, or the nearest one. */
int bf_shell_at(const bf_lightcone *lightcone, double radius);

/* False if the step misses the cone's range; else fills in all of `cone` but its copies. */
bool bf_cone_segment(const bf_lightcone *lightcone, const bf_growth *growth, const bf_step *step,
                     bf_cone *cone);

/* Goes through the copies that may cross within a segment. */
typedef struct {
    int64_t reach, next;
    double margin;
} bf_copy_walk;

/* `margin` bounds how far outside its box a particle gets. */
bf_copy_walk bf_start_copies(const bf_cone *cone, double box, double margin);
/* Puts the next few copies in `cone`; false if none is left. */
bool bf_next_copies(bf_copy_walk *walk, const bf_lightcone *lightcone, double box, bf_cone *cone);

#endif
