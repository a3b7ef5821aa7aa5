#include "store/head.h"

#include "base/prefetch.h"
#include "base/random.h"

#define FIRST_SHELF 4
#define LARGEST_SHELF 128
#define USUAL_NAME_BYTES 16 /* which follow a vehicle */

#define LOAD(atomic) atomic_load_explicit(&(atomic), memory_order_acquire)
#define STORE(atomic, value) atomic_store_explicit(&(atomic), (value), memory_order_release)

/* Entries in order of arrival, which is nearly the order of time, so that a search passes over
 * most shelves by their bounds. */
struct shelf {
    const struct shelf *older;
    int64_t older_end_ms; /* the latest end on any older shelf */
    _Atomic int64_t start_ms, end_ms;
    _Atomic uint32_t count;
    uint32_t capacity;
    struct head_entry entries[];
};

typedef _Atomic(struct shelf *) shelf_list;

struct head {
    _Atomic uint32_t references;
    _Atomic(struct head_vehicle *) *buckets;
    size_t bucket_count;
    shelf_list *edges, legs, off_road_legs;

    _Atomic uint64_t bytes, piece_count;
    _Atomic uint32_t vehicle_count;
    _Atomic int64_t start_ms, end_ms;

    /* The writer's own. */
    struct arena arena;
    ARRAY(struct head_vehicle *) vehicles;
    struct buffer encoded;
    struct random random;
};

struct head *head_new(uint32_t edge_count, size_t usual_bytes)
{
    struct head *head = memory_zeroed(1, sizeof *head);
    head->references = 1;
    for (head->bucket_count = 256; head->bucket_count < usual_bytes / 512;)
        head->bucket_count *= 2;
    head->buckets = memory_zeroed(head->bucket_count, sizeof *head->buckets);
    head->edges = memory_zeroed(edge_count, sizeof *head->edges);
    head->start_ms = TIME_MAX;
    head->end_ms = TIME_NONE;
    return head;
}

struct head *head_retain(struct head *head)
{
    if (head)
        head->references++;
    return head;
}

void head_release(struct head *head)
{
    if (!head || --head->references)
        return;
    free(head->buckets);
    free(head->edges);
    arena_free(&head->arena);
    ARRAY_FREE(&head->vehicles);
    buffer_free(&head->encoded);
    free(head);
}

struct head_totals head_totals(const struct head *head)
{
    return (struct head_totals){LOAD(head->bytes),
                                LOAD(head->piece_count),
                                LOAD(head->vehicle_count),
                                {LOAD(head->start_ms), LOAD(head->end_ms)}};
}

static struct head_vehicle *find_hashed(const struct head *head, struct text name, uint64_t hash)
{
    struct head_vehicle *vehicle = LOAD(head->buckets[hash & (head->bucket_count - 1)]);
    while (vehicle && (vehicle->hash != hash || !text_equal(vehicle->name, name)))
        vehicle = vehicle->next_in_bucket;
    return vehicle;
}

struct head_vehicle *head_find(const struct head *head, struct text name)
{
    return find_hashed(head, name, text_hash(name));
}

bool head_prefetch_vehicle(const struct head *head, uint64_t hash, unsigned depth)
{
    const _Atomic(struct head_vehicle *) *bucket = &head->buckets[hash & (head->bucket_count - 1)];
    const struct head_vehicle *vehicle = depth ? LOAD(*bucket) : NULL;
    bool found = depth == 2 && vehicle && vehicle->hash == hash;
    if (depth == 0)
        prefetch_line((const void *)bucket);
    else if (found)
        prefetch_bytes(vehicle->tail.tags.data, vehicle->tail.tags.size);
    else if (vehicle)
        prefetch_bytes(depth == 1 ? vehicle : vehicle->next_in_bucket,
                       sizeof *vehicle + USUAL_NAME_BYTES);
    return found;
}

void head_prefetch_edge(const struct head *head, uint32_t edge, unsigned depth)
{
    const struct shelf *shelf = depth ? LOAD(head->edges[edge]) : NULL;
    if (depth == 0)
        prefetch_line((const void *)&head->edges[edge]);
    else if (shelf && depth == 1)
        prefetch_bytes(shelf, sizeof *shelf);
    else if (shelf)
        prefetch_bytes(&shelf->entries[LOAD(shelf->count)], sizeof *shelf->entries);
}

struct head_vehicle *head_find_or_add(struct head *head, struct text name)
{
    uint64_t hash = text_hash(name);
    struct head_vehicle *vehicle = find_hashed(head, name, hash);
    if (vehicle)
        return vehicle;

    _Atomic(struct head_vehicle *) *bucket = &head->buckets[hash & (head->bucket_count - 1)];
    vehicle = arena_new(&head->arena, sizeof *vehicle);
    *vehicle = (struct head_vehicle){.next_in_bucket = LOAD(*bucket),
                                     .hash = hash,
                                     .name = arena_copy(&head->arena, name),
                                     .number = (uint32_t)head->vehicles.count};
    ARRAY_PUSH(&head->vehicles, vehicle);
    STORE(head->vehicle_count, (uint32_t)head->vehicles.count);
    STORE(head->bytes, head->arena.used);
    STORE(*bucket, vehicle);
    return vehicle;
}

struct head_vehicle *const *head_vehicles(const struct head *head)
{
    return head->vehicles.items;
}

void head_set_tail(struct head *head, struct head_vehicle *vehicle, const struct context *tail)
{
    struct text tags = vehicle->tail.tags;
    if (tags.data != tail->tags.data && !text_equal(tags, tail->tags))
        tags = arena_copy(&head->arena, tail->tags);
    vehicle->tail = *tail;
    vehicle->tail.tags = tags;
    vehicle->knows_tail = true;
}

static struct head_leg *first_alive(struct head_leg *leg, uint64_t version)
{
    while (leg && !head_leg_is_alive(leg, version))
        leg = LOAD(leg->earlier[0]);
    return leg;
}

struct head_leg *head_leg_begun_before(const struct head_vehicle *vehicle, int64_t time_ms,
                                       uint64_t version)
{
    const _Atomic(struct head_leg *) *links = vehicle->latest;
    struct head_leg *next = NULL;
    for (int level = HEAD_LEVELS - 1; level >= 0; level--)
        while ((next = LOAD(links[level])) && next->before_ms >= time_ms)
            links = next->earlier;
    return first_alive(next, version);
}

struct head_leg *head_leg_earlier(const struct head_leg *leg, uint64_t version)
{
    return first_alive(LOAD(leg->earlier[0]), version);
}

static void link_leg(struct head_vehicle *vehicle, struct head_leg *leg)
{
    bool is_latest = vehicle->knows_tail && leg->before_ms >= vehicle->tail.last.time_ms;
    _Atomic(struct head_leg *) *links = vehicle->latest, *place[HEAD_LEVELS];
    for (int level = HEAD_LEVELS - 1; level >= 0; level--) {
        for (struct head_leg *next;
             !is_latest && (next = LOAD(links[level])) && next->before_ms > leg->before_ms;)
            links = next->earlier;
        place[level] = &links[level];
    }
    for (uint32_t level = 0; level < MIN(leg->levels, HEAD_LEVELS); level++) {
        STORE(leg->earlier[level], LOAD(*place[level]));
        STORE(*place[level], leg);
    }
}

static struct shelf *add_shelf(struct head *head, shelf_list *list, const struct shelf *older)
{
    uint32_t capacity = older ? MIN(older->capacity * 2, LARGEST_SHELF) : FIRST_SHELF;
    struct shelf *shelf =
        arena_new(&head->arena, sizeof *shelf + capacity * sizeof *shelf->entries);
    shelf->older = older;
    shelf->older_end_ms = older ? MAX(older->older_end_ms, LOAD(older->end_ms)) : TIME_NONE;
    shelf->capacity = capacity;
    atomic_init(&shelf->start_ms, TIME_MAX);
    atomic_init(&shelf->end_ms, TIME_NONE);
    atomic_init(&shelf->count, 0);
    STORE(*list, shelf);
    return shelf;
}

static void widen(_Atomic int64_t *start_ms, _Atomic int64_t *end_ms, struct head_entry entry)
{
    if (entry.start_ms < LOAD(*start_ms))
        STORE(*start_ms, entry.start_ms);
    if (entry.end_ms > LOAD(*end_ms))
        STORE(*end_ms, entry.end_ms);
}

static void shelve(struct head *head, shelf_list *list, struct head_entry entry)
{
    struct shelf *shelf = LOAD(*list);
    if (!shelf || LOAD(shelf->count) == shelf->capacity)
        shelf = add_shelf(head, list, shelf);
    uint32_t count = LOAD(shelf->count);
    shelf->entries[count] = entry;
    widen(&shelf->start_ms, &shelf->end_ms, entry);
    STORE(shelf->count, count + 1);
}

static struct head_leg *copy_leg(struct head *head, struct text bytes)
{
    uint32_t levels = 1; /* one leg in eight reaches the next level */
    for (uint64_t bits = random_next(&head->random); levels < HEAD_LEVELS && !(bits & 7);
         bits >>= 3)
        levels++;
    struct head_leg *leg =
        arena_new(&head->arena, sizeof *leg + levels * sizeof *leg->earlier + bytes.size);
    leg->size = (uint32_t)bytes.size;
    leg->levels = levels;
    memcpy((void *)&leg->earlier[levels], bytes.data, bytes.size);
    return leg;
}

void head_add_leg(struct head *head, struct head_vehicle *vehicle, const struct context *start,
                  const struct mark *marks, size_t count, uint64_t version)
{
    head->encoded.size = 0;
    leg_encode(start, marks, count, &head->encoded);
    struct window life = leg_lifespan(start, marks, count);
    struct head_leg *leg = copy_leg(head, buffer_text(&head->encoded));
    leg->vehicle = vehicle;
    leg->before_ms = start->last.time_ms;
    leg->last_ms = life.to_ms;
    leg->born = version;
    atomic_init(&leg->died, 0);
    link_leg(vehicle, leg);

    bool off_road = false;
    uint64_t piece_count = LOAD(head->piece_count);
    for (size_t i = 0; i < count; i++) {
        struct piece piece;
        if (!stretch_piece((struct stretch){&start->last, marks, count}, i, &piece))
            continue;
        piece_count += marks[i].linked;
        if (piece.edge == EDGE_NONE)
            off_road = true;
        else
            shelve(head, &head->edges[piece.edge],
                   (struct head_entry){piece.start_ms, piece.end_ms, piece.from_pos, piece.to_pos,
                                       leg});
    }
    struct head_entry whole = {.start_ms = life.from_ms, .end_ms = life.to_ms, .leg = leg};
    shelve(head, &head->legs, whole);
    if (off_road)
        shelve(head, &head->off_road_legs, whole);
    widen(&head->start_ms, &head->end_ms, whole);
    STORE(head->piece_count, piece_count);
    STORE(head->bytes, head->arena.used);
}

static bool visit_shelves(const struct shelf *shelf, struct window window, head_visit_fn *visit,
                          void *ctx)
{
    for (; shelf; shelf = shelf->older_end_ms < window.from_ms ? NULL : shelf->older) {
        uint32_t count = LOAD(shelf->count);
        if (!window_meets(window, LOAD(shelf->start_ms), LOAD(shelf->end_ms)))
            continue;
        for (const struct head_entry *entry = shelf->entries; count--; entry++)
            if (window_meets(window, entry->start_ms, entry->end_ms) && !visit(entry, ctx))
                return false;
    }
    return true;
}

bool head_visit_edge(const struct head *head, uint32_t edge, struct window window,
                     head_visit_fn *visit, void *ctx)
{
    return visit_shelves(LOAD(head->edges[edge]), window, visit, ctx);
}

bool head_visit_legs(const struct head *head, struct window window, head_visit_fn *visit, void *ctx)
{
    return visit_shelves(LOAD(head->legs), window, visit, ctx);
}

bool head_visit_off_road_legs(const struct head *head, struct window window, head_visit_fn *visit,
                              void *ctx)
{
    return visit_shelves(LOAD(head->off_road_legs), window, visit, ctx);
}
