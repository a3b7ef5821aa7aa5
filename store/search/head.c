/* Searching a head, by edge or by time. */
#include "store/search/search.h"

static bool take_head_piece(const struct head_entry *entry, void *ctx)
{
    struct search *search = ctx;
    const struct view *view = &search->history->view;
    struct finding finding = {.piece = {.start_ms = entry->start_ms,
                                        .end_ms = entry->end_ms,
                                        .edge = search->edge,
                                        .from_pos = entry->from_pos,
                                        .to_pos = entry->to_pos}};
    view->effort->candidates++;
    if (!piece_meets(&finding.piece, search->window, search->spans, &finding.first) ||
        !head_leg_is_alive(entry->leg, view->version) ||
        bits_have(&search->reported, entry->leg->vehicle->number))
        return true;
    finding.vehicle = entry->leg->vehicle->name;
    return search_report(search, entry->leg->vehicle->number, &finding);
}

static bool search_head_leg(struct search *search, const struct head_leg *leg, enum surface surface)
{
    if (head_leg_is_alive(leg, search->history->view.version) &&
        !bits_have(&search->reported, leg->vehicle->number))
        search_leg(search, head_leg_bytes(leg), surface, leg->vehicle->number, leg->vehicle->name);
    return search_step(search);
}

static bool take_head_leg(const struct head_entry *entry, void *search)
{
    return search_head_leg(search, entry->leg, ANY_SURFACE);
}

static bool take_off_road_head_leg(const struct head_entry *entry, void *search)
{
    return search_head_leg(search, entry->leg, OFF_ROAD_ONLY);
}

static bool count_down(const struct head_entry *entry, void *left)
{
    (void)entry;
    return --*(size_t *)left;
}

void search_head(struct search *search, const struct head *head)
{
    struct window times = head_totals(head).times;
    if (!window_meets(search->window, times.from_ms, times.to_ms))
        return;
    search->history->view.effort->searches[STRUCTURE_HEAD]++;
    search->reported.count = 0;

    size_t worthwhile_legs = search_estimate_edges(search);
    if (worthwhile_legs > FEW_EDGES &&
        head_visit_legs(head, search->window, count_down, &worthwhile_legs)) {
        head_visit_legs(head, search->window, take_head_leg, search);
        return;
    }
    for (size_t i = 0; !search->stopped && search_take_edge(search, i); i++)
        head_visit_edge(head, search->edge, search->window, take_head_piece, search);
    if (search->region && !search->stopped)
        head_visit_off_road_legs(head, search->window, take_off_road_head_leg, search);
}
