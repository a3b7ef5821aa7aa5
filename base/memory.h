/* Allocation that cannot fail. Every input has a stated limit and everything acknowledged is in
 * the journal, so when memory does run out the process says so and ends; a restart loses nothing.
 * Release with free(). */
#ifndef BASE_MEMORY_H
#define BASE_MEMORY_H

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* -1, 0 or 1, for comparison functions. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))

/* Room for count items, which may be zero. Never NULL. */
__attribute__((returns_nonnull)) void *memory_new(size_t count, size_t item_size);
__attribute__((returns_nonnull)) void *memory_zeroed(size_t count, size_t item_size);
__attribute__((returns_nonnull)) void *memory_resize(void *items, size_t count, size_t item_size);
__attribute__((returns_nonnull)) void *memory_copy(const void *items, size_t count,
                                                   size_t item_size);
__attribute__((returns_nonnull)) char *memory_copy_string(const char *string);

/* A whole number of huge pages, which starts on one. */
#define HUGE_PAGE_BYTES ((size_t)2 << 20)
__attribute__((returns_nonnull)) void *memory_new_huge(size_t size);

/* For the calling thread from now on. Clearing a huge page keeps the processor from everyone else,
 * for milliseconds in some virtual machines. */
void memory_avoid_huge_pages(void);

#endif
