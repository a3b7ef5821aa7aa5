/* Large blocks that one request leaves for the next. Each connection has a thread, and malloc deals
 * threads out over many heaps, so it would give a request memory that is not cached, or not even
 * mapped yet. Thread-safe. */
#ifndef BASE_SPARES_H
#define BASE_SPARES_H

#include <stddef.h>

#define SPARE_BYTES ((size_t)2 << 20)

/* For less than this, malloc does as well. */
#define SPARE_LEAST_USE_BYTES ((size_t)64 << 10)

/* SPARE_BYTES from memory_new, with any content. */
void *spares_take(void);

/* Frees a block from memory_new, or keeps it if it has about SPARE_BYTES of room. Accepts NULL. */
void spares_give(void *block);

#endif
