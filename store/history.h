/* Reading the past. A view is one consistent state of the store: it never waits for a write, a
 * seal or a merge, and holds up none. It belongs to one thread at a time. Every text that it hands
 * out stays valid until it is closed.
 *
 * Searches give ERR_CORRUPT, naming the file and block, rather than a damaged answer, and
 * ERR_TIMEOUT past effort->deadline_s. A visitor that stops a search is no error. A visitor may
 * read vehicles through the same view. */
#ifndef STORE_HISTORY_H
#define STORE_HISTORY_H

#include "base/effort.h"
#include "base/error.h"
#include "base/mark.h"
#include "network/region.h"

struct store;
struct history;

/* Cheap. The view adds what it does to *effort, which it borrows. */
struct history *history_open(struct store *store, struct effort *effort);

/* Accepts NULL. */
void history_close(struct history *history);

/* Which of a vehicle's matching pieces the caller needs. It may be given more. */
enum wanted_pieces {
    WANT_EVERY_PIECE,
    WANT_EARLIEST_PIECE,
    WANT_VEHICLES, /* none: all but a finding's vehicle may be left zero */
};

struct finding {
    struct text vehicle;
    struct piece piece;
    struct contact first; /* its first moment in the region and the window */
};

/* Return false to stop. The finding is valid only during the call. */
typedef bool finding_visit_fn(const struct finding *finding, void *ctx);

/* Visits, once each and in no order, the pieces that are in the region at some moment of the
 * window: exactly those, on the roads and off them. Sightings are among them, and may repeat the
 * start of the vehicle's next piece. Picks the indexes by cost. */
enum err_code history_search(struct history *history, const struct region *region,
                             struct window window, enum wanted_pieces wanted,
                             finding_visit_fn *visit, void *ctx, struct error *err);

/* The same for every piece off the roads, and no other. */
enum err_code history_search_off_road(struct history *history, const struct region *region,
                                      struct window window, finding_visit_fn *visit, void *ctx,
                                      struct error *err);

/* The same for spans of one edge, for searches that walk the network. */
enum err_code history_search_edge(struct history *history, uint32_t edge, struct spans spans,
                                  struct window window, finding_visit_fn *visit, void *ctx,
                                  struct error *err);

/* Return false to stop. `tags` are those in force before the stretch's first mark. The marks are
 * valid only during the call. */
typedef bool stretch_visit_fn(struct stretch stretch, struct text tags, void *ctx);

/* Visits, in time order, stretches that hold all of a vehicle's marks and pieces in the window,
 * and some around it. An instant goes through the persistent hash tables. */
enum err_code history_read_vehicle(struct history *history, struct text vehicle,
                                   struct window window, stretch_visit_fn *visit, void *ctx,
                                   struct error *err);

/* The vehicle's tags once every update up to time_ms has been applied; empty if it is unknown. */
enum err_code history_tags_at(struct history *history, struct text vehicle, int64_t time_ms,
                              struct text *tags, struct error *err);

/* The vehicle's newest mark, or MARK_NONE. */
enum err_code history_last_mark(struct history *history, struct text vehicle, struct mark *mark,
                                struct error *err);

#endif
