/* The passages that wait for one watch. One thread posts them and another collects them, and the
 * first never waits for the second: what is not collected is dropped, and counted. */
#ifndef API_QUERY_WATCH_MAILBOX_H
#define API_QUERY_WATCH_MAILBOX_H

#include <pthread.h>

#include "api/query/state.h"

/* How many passages may wait in one mailbox, and in all together. */
#define MAILBOX_MAX_WAITING 50000
#define MAILBOXES_MAX_WAITING 2000000

struct passage {
    struct state state; /* observed; its evidence is not kept */
    bool inward;

    /* It left by an exit that is its newest update, so an enter at that instant may yet undo it. */
    bool by_last_exit;
};

/* In order of time for each vehicle. A zeroed one is empty. */
struct passages {
    struct buffer packed;
    size_t count;
    uint64_t dropped;
};

/* Takes the next from a cursor over `packed`, which its vehicle borrows. Returns false at the end.
 */
bool passages_next(struct cursor *packed, struct passage *passage);
void passages_free(struct passages *passages);

/* What the posting side keeps for all mailboxes. It may hold passages back until postman_flush,
 * so that the waits for their mailboxes overlap. A zeroed one is empty. */
struct postman {
    struct buffer packed;
    ARRAY(struct letter) letters;
    _Atomic size_t waiting; /* in all mailboxes */
};

struct mailbox {
    pthread_mutex_t lock;
    struct passages waiting;
    size_t awaited;        /* the number of passages at which the collector is woken */
    const char *last_room; /* the posting thread's guess at where the next one goes */
    struct postman *postman;
    pthread_cond_t filled;
};

void postman_send(struct postman *postman, struct mailbox *mailbox, const struct passage *passage);
void postman_flush(struct postman *postman);
void postman_free(struct postman *postman);

void mailbox_init(struct mailbox *mailbox, struct postman *postman);

/* The postman must hold nothing back for it. */
void mailbox_destroy(struct mailbox *mailbox);

/* A wait ends when there are enough passages, or when its time is up. A zeroed one is none. */
struct mailbox_wait {
    size_t enough;
    double longest_s;
};

/* Replaces `passages` with those since the last call. */
void mailbox_collect(struct mailbox *mailbox, struct mailbox_wait wait, struct passages *passages);

#endif
