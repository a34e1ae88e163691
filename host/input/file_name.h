/* What a file's name, or its folder's, says of its redshift. */
#ifndef BF_INPUT_FILE_NAME_H
#define BF_INPUT_FILE_NAME_H

#include <stdbool.h>

/* From z=0.5, z0.5, z_0.5, z0p5, _z49, Plinz0.5, zeff0.5, redshift0.5, a=0.6667 and the like; NAN
 * if there is none, or it is unclear. It is often rounded, and the number of a snapshot's part may
 * pass for decimals. */
double bf_redshift_in_name(const char *path);
/* Whether it has one that can be read in several ways: z05, z0_5, z0-2, z0_z49, Plinz1, or CLASS's
 * z2_pk, which counts the outputs. */
bool bf_redshift_in_name_is_unclear(const char *path);
/* From the nearer of the two folders above the file that has one, or NAN. It is only a hint, since
 * a folder may be named after a run or a survey. */
double bf_redshift_in_folder(const char *path);

#endif
