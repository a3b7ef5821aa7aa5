#include "base/memory.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

#define PAGE_BYTES ((size_t)4 << 10)

static _Thread_local bool avoids_huge_pages;

void memory_avoid_huge_pages(void)
{
    avoids_huge_pages = true;
}

/* Large tables are filled soon and read at random: fewer pages save faults and translations. */
static void *prefer_huge_pages(char *memory, size_t size)
{
    size_t lead = (uintptr_t)memory % PAGE_BYTES;
    if (size >= 2 * HUGE_PAGE_BYTES && !avoids_huge_pages)
        madvise(memory - lead, size + lead, MADV_HUGEPAGE);
    return memory;
}

static void *require(void *memory)
{
    if (!memory) {
        fputs("milepost: out of memory\n", stderr);
        abort();
    }
    return memory;
}

void *memory_new(size_t count, size_t item_size)
{
    return memory_resize(NULL, count, item_size);
}

void *memory_zeroed(size_t count, size_t item_size)
{
    return prefer_huge_pages(require(calloc(count ? count : 1, item_size)), count * item_size);
}

void *memory_new_huge(size_t size)
{
    return prefer_huge_pages(require(aligned_alloc(HUGE_PAGE_BYTES, size)), size);
}

void *memory_resize(void *items, size_t count, size_t item_size)
{
    items = require(reallocarray(items, count ? count : 1, item_size));
    return prefer_huge_pages(items, count * item_size);
}

void *memory_copy(const void *items, size_t count, size_t item_size)
{
    void *copy = memory_new(count, item_size);
    return count ? memcpy(copy, items, count * item_size) : copy;
}

char *memory_copy_string(const char *string)
{
    return memory_copy(string, strlen(string) + 1, 1);
}
