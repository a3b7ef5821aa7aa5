#include "base/arena.h"

#include <stdlib.h>

#include "base/memory.h"

#define FIRST_CHUNK ((size_t)4 << 10)
#define LARGEST_CHUNK ((size_t)8 << 20)

struct arena_chunk {
    struct arena_chunk *older;
    size_t size;
    char bytes[];
};

static void use_chunk(struct arena *arena, struct arena_chunk *chunk)
{
    arena->newest = chunk;
    arena->next = chunk->bytes;
    arena->room = chunk->size;
}

static void add_chunk(struct arena *arena, size_t room)
{
    size_t size =
        MAX(sizeof(struct arena_chunk) + room, MIN(FIRST_CHUNK + arena->used, LARGEST_CHUNK));
    struct arena_chunk *chunk = size == LARGEST_CHUNK ? memory_new_huge(size) : memory_new(size, 1);
    *chunk = (struct arena_chunk){arena->newest, size - sizeof *chunk};
    use_chunk(arena, chunk);
}

void *arena_new(struct arena *arena, size_t size)
{
    size = (size + 7) & ~(size_t)7;
    if (!arena->newest || size > arena->room)
        add_chunk(arena, size);
    void *memory = arena->next;
    arena->next += size;
    arena->room -= size;
    arena->used += size;
    return memory;
}

struct text arena_copy(struct arena *arena, struct text text)
{
    if (text.data)
        text.data = memcpy(arena_new(arena, text.size), text.data, text.size);
    return text;
}

static void free_chunks(struct arena_chunk *chunk)
{
    while (chunk) {
        struct arena_chunk *older = chunk->older;
        free(chunk);
        chunk = older;
    }
}

void arena_clear(struct arena *arena)
{
    if (!arena->newest)
        return;
    free_chunks(arena->newest->older);
    arena->newest->older = NULL;
    use_chunk(arena, arena->newest);
    arena->used = 0;
}

void arena_free(struct arena *arena)
{
    free_chunks(arena->newest);
    *arena = (struct arena){0};
}
