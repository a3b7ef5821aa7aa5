/* A search of history under way, for the files of this folder. Each head and segment is searched
 * in one of three ways, whichever costs least there:
 *
 *   by edge     region -> edges and their spans -> each edge's index -> exact test
 *   by time     snapshot index -> the legs alive in the window -> each piece's edge clipped -> test
 *   by stride   stride tree -> the few pieces of each stride on the outline -> clipped -> test
 */
#ifndef STORE_SEARCH_SEARCH_H
#define STORE_SEARCH_SEARCH_H

#include "store/history_state.h"

/* Up to this many edges, asking their indexes is cheaper than finding out whether it is. */
#define FEW_EDGES 48

#define STEPS_BETWEEN_CLOCK_READINGS 256

struct clipped_edge {
    uint32_t edge, first_span, span_count;
};

struct bits {
    ARRAY_OF(uint64_t);
};

struct search {
    const struct history *history;
    const struct region *region; /* NULL if the one edge in hand is all */
    struct window window;
    enum wanted_pieces wanted;
    bool off_road_only;
    finding_visit_fn *visit;
    void *ctx;
    bool stopped, timed_out;
    uint32_t steps;

    /* The region's edges, estimated and clipped when that is first needed. */
    bool has_estimate, has_edges;
    size_t estimated_edges;
    ARRAY(struct clipped_edge) edges;
    struct span_list edge_spans, room;

    /* The head or segment in hand. */
    struct segment_reader reader;
    uint32_t edge;
    struct spans spans;
    struct bits reported;   /* a test-and-set bit for each of its vehicles (Aref and Samet) */
    struct bits spent_legs; /* of those vehicles, which spares looking up whose they are */
};

static inline bool bits_have(const struct bits *bits, uint32_t number)
{
    return number / 64 < bits->count && bits->items[number / 64] >> number % 64 & 1;
}

void bits_set(struct bits *bits, uint32_t number);

/* Counts a step of work. Returns whether to go on. */
static inline bool search_step(struct search *search)
{
    if (++search->steps % STEPS_BETWEEN_CLOCK_READINGS == 0 &&
        deadline_passed(search->history->view.effort->deadline_s))
        search->stopped = search->timed_out = true;
    return !search->stopped;
}

size_t search_estimate_edges(struct search *search);

/* Puts the region's edge number i in hand. Returns false past the last. */
bool search_take_edge(struct search *search, size_t i);

/* The exact test of a piece on any edge or none. Sets finding->first. */
bool search_meets_region(struct search *search, struct finding *finding);

/* Hands a finding to the visitor, and returns whether to go on. A segment's vehicle comes with no
 * name, which is read only now. */
bool search_report(struct search *search, uint32_t vehicle, struct finding *finding);

/* Which of a leg's pieces a search by time is after. */
enum surface {
    ANY_SURFACE,
    OFF_ROAD_ONLY
};

/* Tests and reports a leg's pieces. Returns false if the leg is damaged. */
bool search_leg(struct search *search, struct text bytes, enum surface surface, uint32_t vehicle,
                struct text name);

/* The same, and quicker, for a run of a segment's marks that are all on the roads, and perhaps
 * known to be within the region. Returns the first moment of what it reported, or INFINITY. */
double search_marks(struct search *search, struct leg_skimmer *marks, uint32_t vehicle,
                    bool are_inside);

void search_head(struct search *search, const struct head *head);
enum err_code search_segment(struct search *search, struct segment *segment, struct error *err);

/* Searches the roads of the segment in hand by stride. Returns false if it finds that the edges'
 * indexes would cost less; a search of those then repeats nothing that this one reported. */
bool search_strides(struct search *search);

#endif
