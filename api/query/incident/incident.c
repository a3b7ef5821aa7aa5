#include "api/query/incident/incident.h"

/* Braking at either end of the window shows only beside the speeds just outside it. */
#define MARGIN_MS (30 * SECOND_MS)

struct reading {
    struct mark before;
    struct marks marks;
    size_t room; /* for marks, of all the vehicles still to be read */
};

static bool take_stretch(struct stretch stretch, struct text tags, void *ctx)
{
    (void)tags;
    struct reading *reading = ctx;
    if (!reading->marks.count)
        reading->before = *stretch.before;
    for (size_t i = 0; i < stretch.count; i++)
        ARRAY_PUSH(&reading->marks, stretch.items[i]);
    return reading->marks.count <= reading->room;
}

enum err_code incident_refuse_size(struct error *err)
{
    return error_set(err, ERR_TOO_LARGE,
                     "an incident may hold %d vehicles and %d updates; ask for a smaller region or "
                     "a shorter time",
                     INCIDENT_MAX_VEHICLES, INCIDENT_MAX_MARKS);
}

static enum err_code read_vehicle(const struct query *query, struct history *history, size_t index,
                                  struct reading *reading, struct incident *incident,
                                  struct error *err)
{
    const struct state *first = range_state(&incident->range, index);
    struct window wider = {query->window.from_ms - MARGIN_MS, query->window.to_ms + MARGIN_MS};
    struct text tags;
    reading->marks.count = 0;
    if (history_read_vehicle(history, first->vehicle, wider, take_stretch, reading, err) ||
        history_tags_at(history, first->vehicle, llrint(first->time_ms), &tags, err))
        return err->code;
    if (reading->marks.count > reading->room)
        return incident_refuse_size(err);
    reading->room -= reading->marks.count;
    incident->tags[index] = arena_copy(&incident->texts, tags);
    return ERR_OK;
}

enum err_code incident_read(const struct query *query, const struct region *region,
                            double hard_braking_mps2, struct incident *incident, struct error *err)
{
    *incident = (struct incident){0};
    struct query observed = *query;
    observed.basis = BASIS_OBSERVED;
    if (range_search(&observed, region, RANGE_STATES, &incident->range, err))
        return err->code;
    size_t count = incident->range.count;
    if (count > INCIDENT_MAX_VEHICLES)
        return incident_refuse_size(err);
    incident->conducts = memory_zeroed(count, sizeof *incident->conducts);
    incident->tags = memory_zeroed(count, sizeof *incident->tags);

    struct history *history = query_open_history(query);
    struct reading reading = {.before = MARK_NONE, .room = INCIDENT_MAX_MARKS};
    enum err_code code = ERR_OK;
    for (size_t i = 0;
         i < count && !(code = read_vehicle(query, history, i, &reading, incident, err)); i++)
        conduct_read(engine_network(query->engine),
                     (struct stretch){&reading.before, reading.marks.items, reading.marks.count},
                     query->window, hard_braking_mps2, &incident->conducts[i]);
    ARRAY_FREE(&reading.marks);
    history_close(history);
    return code;
}

void incident_free(struct incident *incident)
{
    for (size_t i = 0; incident->conducts && i < incident->range.count; i++)
        conduct_free(&incident->conducts[i]);
    free(incident->conducts);
    free(incident->tags);
    arena_free(&incident->texts);
    range_free(&incident->range);
}
