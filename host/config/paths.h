/* Paths as people write them for a shell. Each function gives NULL, or what is wrong with the
 * path. */
#ifndef BF_CONFIG_PATHS_H
#define BF_CONFIG_PATHS_H

#include "config/config.h"

/* Expands a leading ~ or ~user, and $NAME or ${NAME}, unless a file that has those very characters
 * in its name exists. A relative path starts from `folder`, and stays relative. */
const char *bf_expand_path(const char *value, const char *folder, char path[BF_PATH_SIZE]);
/* Links are followed in the folder but not in the file's own name, which may carry a meaning. */
const char *bf_absolute_path(const char *folder, const char *value, char path[BF_PATH_SIZE]);

#endif
