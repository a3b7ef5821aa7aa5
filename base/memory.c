#include "base/memory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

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
    return require(calloc(count ? count : 1, item_size));
}

void *memory_resize(void *items, size_t count, size_t item_size)
{
    return require(reallocarray(items, count ? count : 1, item_size));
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
