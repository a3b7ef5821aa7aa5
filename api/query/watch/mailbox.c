#include "api/query/watch/mailbox.h"

#include <stdatomic.h>
#include <time.h>

#include "base/prefetch.h"

#define MOST_HELD_BACK 1024
#define PREFETCH_LETTERS ((size_t)8)

/* A packed passage is this, then its point if it is off the roads, then its vehicle as a field. */
struct __attribute__((packed)) header {
    double time_ms, pos, speed_mps;
    uint32_t edge;
    bool inward, by_last_exit;
};

struct letter {
    struct mailbox *mailbox;
    size_t size;
};

bool passages_next(struct cursor *packed, struct passage *passage)
{
    if (!cursor_left(packed))
        return false;
    struct header header;
    memcpy(&header, cursor_take(packed, sizeof header).data, sizeof header);
    struct state state = {.time_ms = header.time_ms,
                          .pos = header.pos,
                          .speed_mps = header.speed_mps,
                          .probability = 1,
                          .edge = header.edge,
                          .basis = BASIS_OBSERVED};
    if (state.edge == EDGE_NONE)
        memcpy(&state.point, cursor_take(packed, sizeof state.point).data, sizeof state.point);
    state.vehicle = cursor_field(packed);
    *passage = (struct passage){state, header.inward, header.by_last_exit};
    return true;
}

void passages_free(struct passages *passages)
{
    buffer_free(&passages->packed);
}

void postman_send(struct postman *postman, struct mailbox *mailbox, const struct passage *passage)
{
    const struct state *state = &passage->state;
    struct header header = {state->time_ms, state->pos,      state->speed_mps,
                            state->edge,    passage->inward, passage->by_last_exit};
    size_t start = postman->packed.size;
    buffer_put(&postman->packed, &header, sizeof header);
    if (state->edge == EDGE_NONE)
        buffer_put(&postman->packed, &state->point, sizeof state->point);
    buffer_put_field(&postman->packed, state->vehicle);
    ARRAY_PUSH(&postman->letters, (struct letter){mailbox, postman->packed.size - start});
    if (postman->letters.count == MOST_HELD_BACK)
        postman_flush(postman);
}

/* Returns false if it was dropped. */
static bool deliver(struct mailbox *mailbox, struct text packed, bool has_room)
{
    struct passages *waiting = &mailbox->waiting;
    pthread_mutex_lock(&mailbox->lock);
    bool fits = has_room && waiting->count < MAILBOX_MAX_WAITING;
    if (fits) {
        buffer_put_text(&waiting->packed, packed);
        mailbox->last_room = waiting->packed.data + waiting->packed.size;
        if (++waiting->count == mailbox->awaited)
            pthread_cond_signal(&mailbox->filled);
    } else {
        waiting->dropped++;
    }
    pthread_mutex_unlock(&mailbox->lock);
    return fits;
}

void postman_flush(struct postman *postman)
{
    const struct letter *letters = postman->letters.items;
    size_t count = postman->letters.count, dropped = 0;
    bool has_room = atomic_fetch_add(&postman->waiting, count) + count <= MAILBOXES_MAX_WAITING;
    struct cursor packed = cursor_over(buffer_text(&postman->packed));
    for (size_t i = 0; i < count; i++) {
        if (i + 2 * PREFETCH_LETTERS < count)
            prefetch_bytes(letters[i + 2 * PREFETCH_LETTERS].mailbox,
                           offsetof(struct mailbox, postman));
        if (i + PREFETCH_LETTERS < count)
            prefetch_bytes(letters[i + PREFETCH_LETTERS].mailbox->last_room,
                           letters[i + PREFETCH_LETTERS].size);
        dropped += !deliver(letters[i].mailbox, cursor_take(&packed, letters[i].size), has_room);
    }
    postman->waiting -= dropped;
    postman->letters.count = postman->packed.size = 0;
}

void postman_free(struct postman *postman)
{
    buffer_free(&postman->packed);
    ARRAY_FREE(&postman->letters);
}

void mailbox_init(struct mailbox *mailbox, struct postman *postman)
{
    *mailbox = (struct mailbox){
        .lock = PTHREAD_MUTEX_INITIALIZER, .postman = postman, .filled = PTHREAD_COND_INITIALIZER};
}

void mailbox_destroy(struct mailbox *mailbox)
{
    mailbox->postman->waiting -= mailbox->waiting.count;
    passages_free(&mailbox->waiting);
    pthread_mutex_destroy(&mailbox->lock);
    pthread_cond_destroy(&mailbox->filled);
}

void mailbox_collect(struct mailbox *mailbox, struct mailbox_wait wait, struct passages *passages)
{
    int64_t until_ms = clock_wall_ms() + llrint(wait.longest_s * SECOND_MS);
    struct timespec until = {until_ms / SECOND_MS, until_ms % SECOND_MS * 1000000};
    struct passages *waiting = &mailbox->waiting;
    passages->packed.size = 0;

    pthread_mutex_lock(&mailbox->lock);
    mailbox->awaited = wait.enough;
    while (waiting->count < wait.enough &&
           !pthread_cond_timedwait(&mailbox->filled, &mailbox->lock, &until)) {
    }
    struct passages spare = {.packed = passages->packed};
    *passages = *waiting;
    *waiting = spare;
    pthread_mutex_unlock(&mailbox->lock);
    mailbox->postman->waiting -= passages->count;
}
