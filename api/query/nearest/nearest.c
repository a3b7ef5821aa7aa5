#include "api/query/nearest/nearest.h"

#include "api/query/nearest/by_line.h"
#include "api/query/nearest/by_road.h"
#include "base/excerpt.h"

static enum err_code check_target(const struct network *network,
                                  const struct nearest_question *question, struct error *err)
{
    if (question->by == NEAREST_BY_LINE || question->edge == EDGE_NONE ||
        !network_edges(network)[question->edge].retired)
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "the edge \"%s\" is no longer on the map, so no road leads there; give a "
                     "point, or use by=line",
                     EXCERPT(network_edge_id(network, question->edge)));
}

static enum err_code add_reported_speeds(const struct query *query, struct nearest *nearest,
                                         struct error *err)
{
    struct history *history = NULL;
    enum err_code code = ERR_OK;
    for (size_t i = 0; i < nearest->count && !code; i++) {
        struct state *state = &nearest->items[i].state;
        if (state->evidence != EVIDENCE_SIGHTING)
            continue;
        history = history ? history : query_open_history(query);
        code = state_add_reported_speed(history, state, err);
    }
    history_close(history);
    return code;
}

enum err_code nearest_search(const struct query *query, const struct nearest_question *question,
                             struct nearest *nearest, struct error *err)
{
    const struct network *network = engine_network(query->engine);
    *nearest = (struct nearest){0};
    if (query_check_horizon(query, err) || check_target(network, question, err))
        return err->code;

    ARRAY_RESERVE(nearest, question->k);
    struct sweep sweep = {query,       question,           network,   question->point,
                          question->k, .nearest = nearest, .err = err};
    if (question->edge != EDGE_NONE)
        sweep.target = network_point(network, question->edge, question->pos);
    if (question->by == NEAREST_BY_LINE)
        nearest_by_line(&sweep);
    else
        nearest_by_road(&sweep);
    ARRAY_FREE(&sweep.path);

    if (sweep.code == ERR_TIMEOUT)
        return error_set(err, ERR_TIMEOUT,
                         "the search took too long; bound it with %s, or ask for fewer vehicles "
                         "or a shorter time",
                         question->by == NEAREST_BY_ETA ? "max_eta" : "max_distance");
    return sweep.code ? sweep.code : add_reported_speeds(query, nearest, err);
}

void nearest_free(struct nearest *nearest)
{
    for (size_t i = 0; i < nearest->count; i++) {
        ARRAY_FREE(&nearest->items[i].way.edges);
        ARRAY_FREE(&nearest->items[i].way.line);
    }
    ARRAY_FREE(nearest);
    arena_free(&nearest->ids);
}
