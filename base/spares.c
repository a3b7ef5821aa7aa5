#include "base/spares.h"

#include <malloc.h>
#include <stdatomic.h>

#include "base/memory.h"

static _Atomic(void *) spares[8];

void *spares_take(void)
{
    for (size_t i = 0; i < COUNT_OF(spares); i++) {
        void *block = atomic_exchange(&spares[i], NULL);
        if (block)
            return block;
    }
    return memory_new(SPARE_BYTES, 1);
}

void spares_give(void *block)
{
    if (malloc_usable_size(block) / SPARE_BYTES == 1)
        for (size_t i = 0; block && i < COUNT_OF(spares); i++)
            block = atomic_exchange(&spares[i], block);
    free(block);
}
