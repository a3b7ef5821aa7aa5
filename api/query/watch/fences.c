#include "api/query/watch/fences.h"

#include <pthread.h>
#include <stdatomic.h>

#include "base/prefetch.h"
#include "base/tags.h"

/* A region that needs more is not listed on its edges, but asked about every one that is driven. */
#define MOST_POSTS 2000

/* One span of a fence on one edge. A fence's posts on an edge follow each other, in rising order.
 */
struct post {
    struct fence *fence;
    struct span span;
};

struct posts {
    size_t count;
    struct post items[];
};

struct fence {
    struct text tags;
    bool is_prompt;
    uint64_t inside_before, inside_after; /* the number of the last jump for which it held */
    struct mailbox mailbox;

    struct fences *fences;
    const struct region *region;
    struct box bounds;
    ARRAY(uint32_t) edges; /* that list it */
    struct span_list room;
};

struct fence_list {
    ARRAY_OF(struct fence *);
};

struct fences {
    struct engine *engine;
    const struct network *network;
    _Atomic size_t count;

    pthread_mutex_t lock; /* of all below; never held for long, since a batch may take seconds */
    struct postman postman;
    struct posts **of_edge;
    struct fence_list all, wide;

    /* The change in hand. */
    const struct change *change;
    struct text tags; /* the vehicle's, as far as it has been followed */
    struct arena texts;
    uint64_t jumps;
    struct fence_list before, after;
};

static bool has_tags_for(const struct fences *fences, const struct fence *fence)
{
    return !fence->tags.size || tags_include(fences->tags, fence->tags);
}

static struct text tags_after(struct fences *fences, struct text tags, const struct mark *mark)
{
    return mark->tags.size ? tags_apply(tags, mark->tags, &fences->texts) : tags;
}

static void announce(struct fences *fences, struct fence *fence, const struct piece *piece,
                     double share, struct passage passage)
{
    double time_ms = (double)piece->start_ms + share * (double)(piece->end_ms - piece->start_ms);
    double reported_mps = passage.state.speed_mps;
    struct text vehicle = fences->change->vehicle;
    passage.state =
        state_on_piece(fences->network, vehicle, piece, (struct contact){time_ms, share});
    if (piece_is_sighting(piece))
        passage.state.speed_mps = reported_mps;
    postman_send(&fences->postman, &fence->mailbox, &passage);
    if (fence->is_prompt)
        postman_flush(&fences->postman);
}

/* A piece's way, in the fractions that piece_meets takes. */
struct way {
    const struct piece *piece;
    double from, to;
};

/* Announces each end of the span that the way crosses. */
static void cross_span(struct fences *fences, struct fence *fence, struct way way, struct span span)
{
    double from = way.from, to = way.to;
    bool starts_outside = from < span.low || from > span.high;
    bool ends_outside = to < span.low || to > span.high;
    if (span.low > MAX(from, to) || span.high < MIN(from, to) ||
        !(starts_outside || ends_outside) || !has_tags_for(fences, fence))
        return;
    double near = from <= to ? span.low : span.high, far = from <= to ? span.high : span.low;
    if (starts_outside)
        announce(fences, fence, way.piece, (near - from) / (to - from),
                 (struct passage){.inward = true});
    if (ends_outside)
        announce(fences, fence, way.piece, (far - from) / (to - from), (struct passage){0});
}

/* The index of the way's step number i through `count` things in rising order. */
static size_t in_order_of(struct way way, size_t i, size_t count)
{
    return way.from <= way.to ? i : count - 1 - i;
}

static void cross_spans(struct fences *fences, struct fence *fence, struct way way,
                        struct spans spans)
{
    for (size_t i = 0; i < spans.count; i++)
        cross_span(fences, fence, way, spans.items[in_order_of(way, i, spans.count)]);
}

static bool may_meet(const struct fence *fence, struct point from, struct point to)
{
    return MAX(from.lat, to.lat) >= fence->bounds.south &&
           MIN(from.lat, to.lat) <= fence->bounds.north;
}

static void follow_piece(struct fences *fences, const struct piece *piece)
{
    if (piece->edge == EDGE_NONE) {
        struct point from = point_of(piece->from_spot), to = point_of(piece->to_spot);
        for (struct fence **next = fences->all.items; next <= &ARRAY_LAST(&fences->all); next++)
            if (may_meet(*next, from, to))
                cross_spans(fences, *next, (struct way){piece, 0, 1},
                            region_clip_line((*next)->region, from, to, &(*next)->room));
        return;
    }
    struct way way = {piece, pos_fraction(piece->from_pos), pos_fraction(piece->to_pos)};
    const struct posts *posts = fences->of_edge[piece->edge];
    for (size_t i = 0; posts && i < posts->count; i++) {
        const struct post *post = &posts->items[in_order_of(way, i, posts->count)];
        cross_span(fences, post->fence, way, post->span);
    }
    for (size_t i = 0; i < fences->wide.count; i++) {
        struct fence *fence = fences->wide.items[i];
        cross_spans(fences, fence, way, region_clip_edge(fence->region, piece->edge, &fence->room));
    }
}

static bool spans_hold(struct spans spans, double pos)
{
    for (size_t i = 0; i < spans.count; i++)
        if (spans.items[i].low <= pos && pos <= spans.items[i].high)
            return true;
    return false;
}

/* Lists the fences that a mark is inside of; none for no mark. */
static void find_around(struct fences *fences, const struct mark *mark, struct fence_list *around)
{
    around->count = 0;
    if (mark && mark->edge == EDGE_NONE) {
        struct point point = point_of(mark->spot);
        for (struct fence **next = fences->all.items; next <= &ARRAY_LAST(&fences->all); next++)
            if (may_meet(*next, point, point) &&
                region_clip_line((*next)->region, point, point, &(*next)->room).count)
                ARRAY_PUSH(around, *next);
    } else if (mark) {
        const struct posts *posts = fences->of_edge[mark->edge];
        double pos = pos_fraction(mark->pos);
        for (size_t i = 0; posts && i < posts->count; i++)
            if (spans_hold((struct spans){&posts->items[i].span, 1}, pos))
                ARRAY_PUSH(around, posts->items[i].fence);
        for (size_t i = 0; i < fences->wide.count; i++) {
            struct fence *fence = fences->wide.items[i];
            if (spans_hold(region_clip_edge(fence->region, mark->edge, &fence->room), pos))
                ARRAY_PUSH(around, fence);
        }
    }
    for (size_t i = around->count; i-- > 0;)
        if (!has_tags_for(fences, around->items[i]))
            around->items[i] = around->items[--around->count];
}

static void announce_at(struct fences *fences, struct fence *fence, const struct mark *mark,
                        struct passage passage)
{
    struct piece sighting = piece_between(mark, mark);
    passage.state.speed_mps = mark->speed == SPEED_UNKNOWN ? NAN : mark->speed / SPEED_SCALE;
    announce(fences, fence, &sighting, 0, passage);
}

/* The vehicle is at one place and then, with `tags`, at another, with no piece between. NULL is
 * nowhere. */
static void follow_jump(struct fences *fences, const struct mark *from, const struct mark *to,
                        struct text tags, bool by_last_exit)
{
    find_around(fences, from, &fences->before);
    fences->tags = tags;
    find_around(fences, to, &fences->after);
    uint64_t jump = ++fences->jumps;
    for (size_t i = 0; i < fences->after.count; i++)
        fences->after.items[i]->inside_after = jump;
    for (size_t i = 0; from && i < fences->before.count; i++) {
        struct fence *fence = fences->before.items[i];
        fence->inside_before = jump;
        if (fence->inside_after != jump)
            announce_at(fences, fence, from, (struct passage){.by_last_exit = by_last_exit});
    }
    for (size_t i = 0; to && i < fences->after.count; i++)
        if (fences->after.items[i]->inside_before != jump)
            announce_at(fences, fences->after.items[i], to, (struct passage){.inward = true});
}

/* Follows the marks from `at`, where the vehicle was last announced to be. */
static void follow_marks(struct fences *fences, const struct mark *at, const struct mark *marks,
                         size_t count)
{
    for (const struct mark *mark = marks, *end = marks + count; mark < end; mark++) {
        struct text tags = tags_after(fences, fences->tags, mark);
        if (mark->linked && at) {
            struct piece piece = piece_between(at, mark);
            follow_piece(fences, &piece);
            if (mark->tags.size)
                follow_jump(fences, mark, mark, tags, false);
        } else {
            follow_jump(fences, at, mark, tags, false);
        }
        at = mark;
        if (mark->event == EVENT_EXIT && (mark + 1 == end || mark[1].time_ms != mark->time_ms)) {
            follow_jump(fences, at, NULL, tags, mark + 1 == end);
            at = NULL;
        }
    }
}

static const struct mark *unless_gone(const struct mark *mark)
{
    return mark->event == EVENT_EXIT ? NULL : mark;
}

/* Where the newest marks were revised, what has been announced stands. The vehicle jumps from there
 * to where the new marks have it at that time, and goes on. */
static void follow_revision(struct fences *fences, const struct mark *announced,
                            struct stretch added)
{
    size_t later = 0;
    struct text tags = fences->tags;
    while (later < added.count && added.items[later].time_ms <= announced->time_ms)
        tags = tags_after(fences, tags, &added.items[later++]);
    if (later == added.count)
        tags = fences->change->tags;
    struct mark then = later ? added.items[later - 1] : *added.before;
    if (later < added.count && added.items[later].linked) {
        struct piece piece = piece_between(&then, &added.items[later]);
        double share = piece_share_at(&piece, (double)announced->time_ms);
        then.time_ms = announced->time_ms;
        then.pos = pos_stored(piece_pos(&piece, share));
        then.spot = spot_of(geo_between(point_of(piece.from_spot), point_of(piece.to_spot), share));
    }
    follow_jump(fences, unless_gone(announced), unless_gone(&then), tags, later == added.count);
    follow_marks(fences, unless_gone(&then), added.items + later, added.count - later);
}

/* Takes the lock if there are fences. */
static bool lock_if_any(struct fences *fences)
{
    if (!fences->count)
        return false;
    pthread_mutex_lock(&fences->lock);
    if (fences->all.count)
        return true;
    pthread_mutex_unlock(&fences->lock);
    return false;
}

static void follow_change(const struct change *change, void *ctx)
{
    struct fences *fences = ctx;
    if (!change->is_newest || !lock_if_any(fences))
        return;
    fences->change = change;
    fences->tags = change->earlier_tags;
    struct stretch added = change->added, removed = change->removed;
    if (removed.count)
        follow_revision(fences, &removed.items[removed.count - 1], added);
    else
        follow_marks(fences, unless_gone(added.before), added.items, added.count);
    arena_clear(&fences->texts);
    pthread_mutex_unlock(&fences->lock);
}

static void end_batch(void *ctx)
{
    struct fences *fences = ctx;
    if (!lock_if_any(fences))
        return;
    postman_flush(&fences->postman);
    pthread_mutex_unlock(&fences->lock);
}

static void prefetch_posts(const struct mark *marks, size_t count, unsigned depth, void *ctx)
{
    struct fences *fences = ctx;
    if (depth > 1 || !lock_if_any(fences))
        return;
    for (const struct mark *mark = marks; mark < marks + count; mark++) {
        if (mark->edge == EDGE_NONE)
            continue;
        struct posts *const *posts = &fences->of_edge[mark->edge];
        prefetch_line(depth ? (const void *)*posts : (const void *)posts);
    }
    pthread_mutex_unlock(&fences->lock);
}

struct fences *fences_new(struct engine *engine)
{
    struct fences *fences = memory_zeroed(1, sizeof *fences);
    fences->engine = engine;
    fences->network = engine_network(engine);
    fences->of_edge = memory_zeroed(network_edge_count(fences->network), sizeof(struct posts *));
    pthread_mutex_init(&fences->lock, NULL);
    engine_listen(engine,
                  (struct change_listener){prefetch_posts, follow_change, end_batch, fences});
    return fences;
}

void fences_free(struct fences *fences)
{
    if (!fences)
        return;
    engine_listen(fences->engine, (struct change_listener){0});
    pthread_mutex_destroy(&fences->lock);
    free((void *)fences->of_edge);
    ARRAY_FREE(&fences->all);
    ARRAY_FREE(&fences->wide);
    ARRAY_FREE(&fences->before);
    ARRAY_FREE(&fences->after);
    arena_free(&fences->texts);
    postman_free(&fences->postman);
    free(fences);
}

size_t fences_count(struct fences *fences)
{
    return fences->count;
}

/* Where a new fence's posts will stand. */
struct plan {
    ARRAY(uint32_t) edges;
    struct span_list spans; /* one for each of those */
};

static bool plan_posts(uint32_t edge, struct spans spans, void *ctx)
{
    struct plan *plan = ctx;
    for (size_t i = 0; i < spans.count; i++) {
        ARRAY_PUSH(&plan->edges, edge);
        ARRAY_PUSH(&plan->spans, spans.items[i]);
    }
    return plan->edges.count <= MOST_POSTS;
}

static void add_post(struct fences *fences, uint32_t edge, struct post post)
{
    struct posts *posts = fences->of_edge[edge];
    size_t count = posts ? posts->count : 0;
    posts = memory_resize(posts, 1, sizeof *posts + (count + 1) * sizeof post);
    posts->items[count] = post;
    posts->count = count + 1;
    fences->of_edge[edge] = posts;
    ARRAY_PUSH(&post.fence->edges, edge);
}

struct fence *fence_add(struct fences *fences, const struct region *region, struct text tags,
                        bool is_prompt)
{
    struct fence *fence = memory_zeroed(1, sizeof *fence);
    *fence = (struct fence){.fences = fences,
                            .region = region,
                            .bounds = region_bounds(region),
                            .tags = tags,
                            .is_prompt = is_prompt};
    mailbox_init(&fence->mailbox, &fences->postman);
    struct plan plan = {0};
    bool is_wide = !region_visit_edges(region, plan_posts, &plan);

    pthread_mutex_lock(&fences->lock);
    for (size_t i = 0; !is_wide && i < plan.edges.count; i++)
        add_post(fences, plan.edges.items[i], (struct post){fence, plan.spans.items[i]});
    if (is_wide)
        ARRAY_PUSH(&fences->wide, fence);
    ARRAY_PUSH(&fences->all, fence);
    fences->count++;
    pthread_mutex_unlock(&fences->lock);
    ARRAY_FREE(&plan.edges);
    ARRAY_FREE(&plan.spans);
    return fence;
}

static void remove_listed(struct fence_list *list, const struct fence *fence)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == fence)
            list->items[i] = list->items[--list->count];
}

static void remove_posts(struct fences *fences, uint32_t edge, const struct fence *fence)
{
    struct posts *posts = fences->of_edge[edge];
    size_t kept = 0;
    for (size_t i = 0; posts && i < posts->count; i++)
        if (posts->items[i].fence != fence)
            posts->items[kept++] = posts->items[i];
    if (kept) {
        posts->count = kept;
    } else {
        fences->of_edge[edge] = NULL;
        free(posts);
    }
}

void fence_remove(struct fence *fence)
{
    struct fences *fences = fence->fences;
    pthread_mutex_lock(&fences->lock);
    postman_flush(&fences->postman);
    for (size_t i = 0; i < fence->edges.count; i++)
        remove_posts(fences, fence->edges.items[i], fence);
    remove_listed(&fences->wide, fence);
    remove_listed(&fences->all, fence);
    fences->count--;
    pthread_mutex_unlock(&fences->lock);

    mailbox_destroy(&fence->mailbox);
    ARRAY_FREE(&fence->edges);
    ARRAY_FREE(&fence->room);
    free(fence);
}

struct mailbox *fence_mailbox(struct fence *fence)
{
    return &fence->mailbox;
}
