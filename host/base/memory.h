/* Host memory. Every allocation of the library passes through here, so each has a name for the
 * message if it fails, and a test can make any one of them fail. */
#ifndef BF_BASE_MEMORY_H
#define BF_BASE_MEMORY_H

#include <stddef.h>
#include <stdint.h>

/* Zeroed. On failure these set the message and return NULL; the status to give is BF_FAILED. */
void *bf_allocate(size_t count, size_t size, const char *name);
/* New bytes are not zeroed, and on failure the old block is left as it was. */
void *bf_reallocate(void *block, size_t count, size_t size, const char *name);
char *bf_duplicate(const char *text);
void bf_release(void *block);

/* Zeroed whole pages, huge ones where the system gives them, and returned to it on release. */
void *bf_allocate_pages(size_t bytes, const char *name);
void bf_release_pages(void *block, size_t bytes);

/* For tests: the allocation after `successes` more fails, once. Negative turns that off.
 * Returns how many were still to go, or a negative number if the failure has happened. */
int64_t bf_fail_allocation_after(int64_t successes);
/* Blocks allocated and not yet released. */
int64_t bf_live_allocations(void);

#endif
