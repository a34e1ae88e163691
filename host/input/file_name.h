/* What a file's name, without its folders, says of its redshift. */
#ifndef BF_INPUT_FILE_NAME_H
#define BF_INPUT_FILE_NAME_H

#include <stdbool.h>

/* From z=0.5, z0.5, z_0.5, z0p5, _z49, redshift0.5, a=0.6667 and the like; NAN if there is none, or
 * it is unclear. It is often rounded, and the number of a snapshot's part may pass for decimals. */
double bf_redshift_in_name(const char *path);
/* Whether it has one that can be read in several ways: z05, z0_5, z0-2, z0_z49, or CLASS's z2_pk,
 * which counts the outputs. */
bool bf_redshift_in_name_is_unclear(const char *path);

#endif
