/* Speed and load for each road and step of time: measured from the pieces up to now, forecast after
 * it, and taken from surveys where the fleet has nothing to say. */
#ifndef API_QUERY_TRAFFIC_TRAFFIC_H
#define API_QUERY_TRAFFIC_TRAFFIC_H

#include "api/query/query.h"
#include "base/names.h"

#define TRAFFIC_MAX_STEPS 10000
#define TRAFFIC_MAX_CELLS 2000000 /* edges times steps */

/* What one node's vehicles add to a road in a step. Those of nodes add up. */
struct traffic_sum {
    uint32_t edge, step;
    int64_t spent_ms; /* up to now */
    double metres;
    double booked_s; /* after now, as in struct forecast */
};

struct traffic_sums {
    ARRAY_OF(struct traffic_sum);
};

struct traffic_question {
    const struct region *region; /* an edge that meets it counts as a whole */
    int64_t step_ms;             /* positive */
    struct text exclude;         /* surveys, as in struct survey_query */

    /* Rows with fewer vehicles are left out. So are those without a speed, unless this is 0: NAN
     * asks for no filter but that. */
    double min_vehicles;

    /* For paging: edges with a smaller id are skipped, and the search may stop once it has more
     * than `enough` rows of edges with a greater one. */
    struct text first_id;
    size_t enough;

    /* If not NULL, these stand in for this node's own vehicles. */
    const struct traffic_sums *sums;
};

struct traffic_row {
    int64_t from_ms, to_ms;
    double metres, seconds; /* driven and spent by all vehicles, so those of two fleets add up */
    double speed_mps;       /* NAN if vehicles only crossed the edge in no time */
    int64_t rank;           /* free for whoever sorts the rows */
    uint32_t edge;          /* the newest version of the road */
    uint32_t survey;        /* whose speed it is: a number in `surveys`, or NAME_NONE */
};

/* In the byte order of the edges' ids, and then by time. */
struct traffic {
    ARRAY_OF(struct traffic_row);
    struct names surveys;
};

/* The steps divide the query's window, which is half-open here and not empty. The query's filters
 * play no part. Release the answer also after a failure. Gives ERR_INVALID beyond the horizon or
 * the limits above, ERR_TIMEOUT or ERR_CORRUPT. */
enum err_code traffic_search(const struct query *query, const struct traffic_question *question,
                             struct traffic *traffic, struct error *err);
void traffic_free(struct traffic *traffic);

/* Appends this node's sums: all that traffic_search needs of it for the same question. Fails as
 * that does. */
enum err_code traffic_measure(const struct query *query, const struct traffic_question *question,
                              struct traffic_sums *sums, struct error *err);

/* How many vehicles are on the edge on average. */
static inline double traffic_vehicles(const struct traffic_row *row)
{
    return row->seconds * SECOND_MS / (double)(row->to_ms - row->from_ms);
}

/* 0 at the speed limit or above, 1 at a standstill; NAN without a speed. */
double traffic_congestion(const struct network *network, const struct traffic_row *row);

#endif
