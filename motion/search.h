/* Finding the vehicles that may be on some stretches of road during a window: those that are there
 * already, by each edge's roster, and those that may come, by a search upstream. */
#ifndef MOTION_SEARCH_H
#define MOTION_SEARCH_H

#include "base/queue.h"
#include "motion/state.h"

#define SEARCH_MANY_EDGES 4096

/* A stage that predict_edge has come across. */
struct known_stage {
    struct stage stage;
    struct prediction vehicle; /* its id, tags and last update */
    uint32_t next;             /* on the same edge, or MAP_NONE */
};

typedef void search_judge_fn(struct predictor *predictor, const struct vehicle *vehicle, void *ctx);

/* Closed predictors are kept for their memory. */
struct predictor {
    struct motion *motion;
    struct outlook outlook; /* with no goal */
    struct text tags;
    struct effort *effort;
    double turn_began_s;
    size_t steps; /* since it last read the clock */
    bool stopped, timed_out;

    bool gathering;      /* the indexes are being read, so vehicles that move must be noted */
    struct id_set taken; /* slots that need no second look */
    struct ids waiting;  /* of those, the ones still to be judged */
    struct distances passed;
    struct ids entrances;  /* nodes at which the stretches begin */
    struct ids approaches; /* occupied edges that end at a passed node */
    struct queue frontier, waves;
    struct roster_search rosters;
    struct span_list spans;
    struct id_set scratch;
    struct id_set enclosed, cut; /* edges that lie within a range's region, and on its outline */
    struct ids occupied;         /* of the first */
    struct span_list cut_spans;  /* of the second, in their order */
    struct ids cut_counts;       /* how many each has */

    /* What predict_edge knows: every stage on the covered edges. */
    struct id_set covered;
    ARRAY(struct known_stage) stages;
    struct map first_stage; /* by edge */
    struct arena texts;
};

void predictor_free(struct predictor *predictor);

/* Counts work, lets a waiting writer in if it is time, and returns false once the search is over.
 * Nothing behind the gate may be held across it. */
bool search_go_on(struct predictor *predictor, size_t steps);

/* A search is begun, given its stretches, and finished. Unless it is `afresh`, it leaves out the
 * vehicles that the one before took. */
void search_begin(struct predictor *predictor, bool afresh);

/* Has the vehicle judged at the finish, unless it is taken already. */
static inline void search_offer(struct predictor *predictor, uint32_t slot)
{
    if (id_set_add(&predictor->taken, slot))
        ARRAY_PUSH(&predictor->waiting, slot);
}

/* For the writer: a vehicle may have slipped from where the search has yet to look to where it
 * has looked. */
static inline void search_note_move(struct predictor *predictor, uint32_t slot)
{
    if (predictor->gathering)
        search_offer(predictor, slot);
}

/* For a loop over the rosters of some edges: fetches what its next turns will read. */
void search_prefetch(const struct predictor *predictor, const struct ids *edges, size_t at);

/* Adds a span of an edge. Returns the edge's roster, with the seats of those who may be within the
 * span in predictor->rosters.found; the caller takes or offers them. */
const struct roster *search_add(struct predictor *predictor, uint32_t edge, struct span span);

/* Adds the enclosed edges, and returns those that have a roster. The caller takes or offers all who
 * are on them: the search upstream leaves them out. */
const struct ids *search_add_enclosed(struct predictor *predictor);

/* Adds a whole edge, and offers those who may be on it. */
void search_add_edge(struct predictor *predictor, uint32_t edge);

/* The outlook for a judge who cares only about the stretches. */
static inline struct outlook search_outlook(const struct predictor *predictor)
{
    struct outlook outlook = predictor->outlook;
    outlook.goal = &predictor->passed;
    return outlook;
}

/* Is the region so much larger than the fleet that going through its edges would be a detour? If
 * so, it offers every vehicle, and no stretches are needed. Never below SEARCH_MANY_EDGES. */
bool search_takes_everyone(struct predictor *predictor, const struct region *region);

/* Searches upstream, and hands each offered vehicle that has the query's tags to `judge`. */
enum err_code search_finish(struct predictor *predictor, search_judge_fn *judge, void *ctx,
                            struct error *err);

#endif
