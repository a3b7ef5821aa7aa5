/* With a large fleet, a write is mostly waiting for memory, along chains such as table, vehicle,
 * its edge. A caller with many writes ahead asks for the first link of every chain, then for the
 * second, so that the waits overlap. A function that takes a `depth` fetches that link, from 0. */
#ifndef BASE_PREFETCH_H
#define BASE_PREFETCH_H

#include <stddef.h>

#define PREFETCH_DEPTH 3
#define CACHE_LINE_BYTES 64

/* Any address will do for these two, NULL too. */
static inline void prefetch_line(const void *address)
{
    __builtin_prefetch(address);
    __asm__ volatile(""); /* or gcc drops the calls of a function that does nothing but prefetch */
}

static inline void prefetch_bytes(const void *start, size_t size)
{
    if (!start || !size)
        return;
    for (size_t offset = 0; offset < size; offset += CACHE_LINE_BYTES)
        prefetch_line((const char *)start + offset);
    prefetch_line((const char *)start + size - 1);
}

#endif
