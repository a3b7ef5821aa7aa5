/* An edge's number depends on the maps that a folder has had. So an edge goes by its rank here: its
 * place among the current edges in the order of their ids. A page holds, for each edge of its
 * ranks that has a lesson:
 *
 *     varint   its place on the page
 *     varint   heard_ms, hour_number
 *     f32 x10  metres and seconds: live, recent, ever, hour; then held_s and exits
 *     then for each of TURNS_KEPT turns, an f32 count and, unless that is 0, a varint rank */
#include "api/http/cluster/travel.h"

#include <stdio.h>

#include "api/query/order.h"
#include "ingest/kafka/worker.h"
#include "motion/lesson.h"

/* Ingest waits while a page is read or set. */
#define PAGE_EDGES ((size_t)8192)

/* Between exchanges. On a large map, they take a fifth of the time at most. */
#define SHORTEST_PAUSE_S 1.0
#define PAUSE_PER_WORK 4

#define PAGE_TIMEOUT_S 10.0
#define POLL_S 0.1
#define AMOUNT_MAX 1e12F

struct travel {
    struct engine *engine;
    struct members *members;
    struct dialer *dialer;
    ARRAY(uint32_t) edges; /* by rank */
    uint32_t *ranks;       /* by edge; EDGE_NONE if it is retired */
    _Atomic double exchanged_s;
    struct worker worker;
};

static void rank_edges(struct travel *travel)
{
    const struct network *network = engine_network(travel->engine);
    uint32_t count = network_edge_count(network);
    struct text *ids = memory_new(count, sizeof *ids);
    for (uint32_t edge = 0; edge < count; edge++)
        ids[edge] = network_edge_id(network, edge);
    uint32_t *order = order_texts(ids, count);
    travel->ranks = memory_new(count, sizeof *travel->ranks);
    for (uint32_t i = 0; i < count; i++) {
        bool retired = network_edges(network)[order[i]].retired;
        travel->ranks[order[i]] = retired ? EDGE_NONE : (uint32_t)travel->edges.count;
        if (!retired)
            ARRAY_PUSH(&travel->edges, order[i]);
    }
    free(order);
    free(ids);
}

static struct edge_list page_edges(const struct travel *travel, size_t page)
{
    size_t first = MIN(page * PAGE_EDGES, travel->edges.count);
    return (struct edge_list){travel->edges.items + first,
                              MIN(PAGE_EDGES, travel->edges.count - first)};
}

static float read_amount(struct cursor *in)
{
    float amount = cursor_float(in);
    return amount >= 0 && amount <= AMOUNT_MAX ? amount : 0;
}

static void put_lesson(const struct travel *travel, const struct lesson *lesson, struct buffer *out)
{
    buffer_put_varint(out, (uint64_t)lesson->heard_ms);
    buffer_put_varint(out, lesson->hour_number);
    const struct tally tallies[] = {lesson->live, lesson->recent, lesson->ever, lesson->hour};
    for (size_t i = 0; i < COUNT_OF(tallies); i++) {
        buffer_put_float(out, tallies[i].metres);
        buffer_put_float(out, tallies[i].seconds);
    }
    buffer_put_float(out, lesson->held_s);
    buffer_put_float(out, lesson->exits);
    for (size_t i = 0; i < TURNS_KEPT; i++) {
        uint32_t rank = lesson->turn_counts[i] > 0 ? travel->ranks[lesson->turns[i]] : EDGE_NONE;
        buffer_put_float(out, rank == EDGE_NONE ? 0 : lesson->turn_counts[i]);
        if (rank != EDGE_NONE)
            buffer_put_varint(out, rank);
    }
}

/* Leaves out a turn that this node's map does not allow. */
static void read_turn(const struct travel *travel, struct cursor *in, uint32_t from, size_t index,
                      struct lesson *lesson)
{
    const struct network *network = engine_network(travel->engine);
    float count = read_amount(in);
    uint64_t rank = count > 0 ? cursor_varint(in) : UINT64_MAX;
    if (rank >= travel->edges.count)
        return;
    uint32_t to = travel->edges.items[rank];
    if (network_edges(network)[from].to == network_edges(network)[to].from &&
        network_may_turn(network, from, to)) {
        lesson->turns[index] = to;
        lesson->turn_counts[index] = count;
    }
}

static struct lesson read_lesson(const struct travel *travel, struct cursor *in, uint32_t edge)
{
    uint64_t heard_ms = cursor_varint(in);
    struct lesson lesson = {.heard_ms = (int64_t)MIN(heard_ms, (uint64_t)TIME_MAX)};
    lesson.hour_number = (uint32_t)cursor_varint(in);
    struct tally *tallies[] = {&lesson.live, &lesson.recent, &lesson.ever, &lesson.hour};
    for (size_t i = 0; i < COUNT_OF(tallies); i++) {
        tallies[i]->metres = read_amount(in);
        tallies[i]->seconds = read_amount(in);
    }
    lesson.held_s = read_amount(in);
    lesson.exits = read_amount(in);
    for (size_t i = 0; i < TURNS_KEPT; i++)
        read_turn(travel, in, edge, i, &lesson);
    return lesson;
}

void travel_put_lessons(const struct travel *travel, size_t page, struct buffer *out)
{
    struct edge_list edges = page_edges(travel, page);
    struct lesson *lessons = memory_new(edges.count, sizeof *lessons);
    engine_read_lessons(travel->engine, edges, lessons);
    for (size_t i = 0; i < edges.count; i++) {
        if (lessons[i].ever.seconds > 0 || lessons[i].exits > 0 || lessons[i].held_s > 0) {
            buffer_put_varint(out, i);
            put_lesson(travel, &lessons[i], out);
        }
    }
    free(lessons);
}

static bool add_page(const struct travel *travel, const struct call *call, struct edge_list edges,
                     struct lesson *sums)
{
    struct cursor in = cursor_over(buffer_text(&call->body));
    while (call->status == 200 && cursor_left(&in)) {
        uint64_t place = cursor_varint(&in);
        if (place >= edges.count)
            return false;
        struct lesson lesson = read_lesson(travel, &in, edges.items[place]);
        lesson_add(&sums[place], &lesson);
    }
    return call->status == 200 && !in.failed;
}

/* Changes nothing unless every teacher answers. */
static bool exchange_page(struct travel *travel, const struct census *census,
                          const struct cover *teachers, size_t page)
{
    char target[80];
    snprintf(target, sizeof target, LESSONS_PATH "?page=%zu", page);
    struct question question = {"GET", text_of(target), .timeout_s = PAGE_TIMEOUT_S};
    size_t count = teachers->members.count;
    struct call *calls = memory_zeroed(count, sizeof *calls);
    struct round *round = round_open(travel->dialer);
    for (size_t i = 0; i < count; i++)
        round_add(round, census->items[teachers->members.items[i]].url, &question, &calls[i]);
    while (round_advance(round, POLL_S) && !travel->worker.stopping)
        continue;
    round_close(round);

    struct edge_list edges = page_edges(travel, page);
    struct lesson *sums = memory_zeroed(edges.count, sizeof *sums);
    bool sound = true;
    for (size_t i = 0; i < count; i++) {
        sound = sound && add_page(travel, &calls[i], edges, sums);
        call_free(&calls[i]);
    }
    if (sound)
        engine_set_lessons_elsewhere(travel->engine, edges, sums);
    free(sums);
    free(calls);
    return sound && !travel->worker.stopping;
}

/* Returns whether it brought the lessons of all other partitions. */
static bool exchange(struct travel *travel)
{
    struct census census = {0};
    struct cover teachers = {0};
    members_census(travel->members, &census);
    const struct member *self = &census.items[0];
    for (size_t i = 0; i < census.count; i++)
        if (members_may_share(self, &census.items[i]))
            census.items[i].standing = MIN(census.items[i].standing, STANDING_STARTING);
    census_cover(&census, &teachers);
    bool sound = true;
    for (size_t page = 0; sound && page_edges(travel, page).count; page++)
        sound = exchange_page(travel, &census, &teachers, page);
    bool whole =
        sound && self->partitions.count && teachers.missing.count == self->partitions.count;
    cover_free(&teachers);
    census_free(&census);
    return whole;
}

static void *keep_exchanging(void *ctx)
{
    struct travel *travel = ctx;
    for (double pause_s = SHORTEST_PAUSE_S; worker_sleep(&travel->worker, pause_s);) {
        double start_s = clock_steady_s();
        if (exchange(travel))
            travel->exchanged_s = start_s;
        pause_s = fmax((clock_steady_s() - start_s) * PAUSE_PER_WORK, SHORTEST_PAUSE_S);
    }
    return NULL;
}

struct travel *travel_start(struct engine *engine, struct members *members, struct dialer *dialer)
{
    struct travel *travel = memory_new(1, sizeof *travel);
    *travel = (struct travel){engine, members, dialer, .exchanged_s = NAN};
    rank_edges(travel);
    worker_start(&travel->worker, "travel-times", keep_exchanging, travel);
    return travel;
}

void travel_stop(struct travel *travel)
{
    if (!travel)
        return;
    worker_stop(&travel->worker);
    ARRAY_FREE(&travel->edges);
    free(travel->ranks);
    free(travel);
}

double travel_age_s(const struct travel *travel)
{
    return clock_steady_s() - travel->exchanged_s;
}
