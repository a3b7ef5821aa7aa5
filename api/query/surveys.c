#include "api/query/surveys.h"

#include "network/snap.h"

struct filter {
    const struct survey_question *question;
    struct point point; /* at hand */
    survey_finding_fn *visit;
    void *ctx;
};

static struct box box_with_reach(struct box box, double reach_m)
{
    struct scale scale = geo_scale(fmax(fabs(box.south), fabs(box.north)));
    double east = fmin(reach_m / scale.east, 1), north = reach_m / scale.north;
    if (box.east - box.west + 2 * east < 360)
        box = (struct box){geo_wrap(box.west - east), box.south, geo_wrap(box.east + east),
                           box.north};
    return (struct box){box.west, box.south - north, box.east, box.north + north};
}

static bool is_out_of_reach(uint32_t edge, struct spans spans, void *ctx)
{
    const struct filter *filter = ctx;
    const struct network *network = engine_network(filter->question->engine);
    return snap_to_span(network, edge, spans.items[0], filter->point).distance_m >
           SURVEY_EDGE_REACH_M;
}

static bool visit_if_inside(const struct survey_finding *finding, void *ctx)
{
    struct filter *filter = ctx;
    const struct region *region = filter->question->region;
    filter->point = finding->point.point;
    bool inside = region_is_edge(region) ? !region_visit_edges(region, is_out_of_reach, filter)
                                         : region_contains(region, filter->point);
    return !inside || filter->visit(finding, filter->ctx);
}

enum err_code survey_points_visit(const struct survey_question *question, survey_finding_fn *visit,
                                  void *ctx, struct error *err)
{
    struct survey_query query = {region_bounds(question->region), question->at_ms,
                                 question->exclude, question->effort};
    if (region_is_edge(question->region))
        query.box = box_with_reach(query.box, SURVEY_EDGE_REACH_M + 1);
    struct filter filter = {question, .visit = visit, ctx};
    return surveys_search(store_surveys(engine_store(question->engine)), &query, visit_if_inside,
                          &filter, err);
}
