/* GET /v1/vehicles/ID/track: one vehicle's pieces, as GeoJSON, CSV or GPX. */
#include "api/query/track.h"
#include "api/http/gpx.h"
#include "api/http/list.h"

struct answer {
    const struct network *network;
    struct window window;
    struct track track;
};

static void release_track(void *thing)
{
    ARRAY_FREE((struct track *)thing);
}

static int64_t start_of(const struct answer *answer, size_t index)
{
    return MAX(answer->track.items[index].piece.start_ms, answer->window.from_ms);
}

/* Pieces that start at one instant are told apart by their order. */
static struct sort_key key_of(size_t index, void *ctx)
{
    struct sort_key key = {.number = start_of(ctx, index)};
    while (index > 0 && start_of(ctx, --index) == key.number)
        key.tie++;
    return key;
}

static void write_step(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    const struct track_step *step = &answer->track.items[index];
    struct piece piece = track_step_clipped(step, answer->window);
    bool on_road = piece.edge != EDGE_NONE;
    row_edge(row, answer->network, piece.edge);
    row_time(row, piece.start_ms);
    row_time(row, piece.end_ms);
    row_number(row, on_road ? pos_fraction(piece.from_pos) : NAN, POS_DECIMALS);
    row_number(row, on_road ? pos_fraction(piece.to_pos) : NAN, POS_DECIMALS);
    row_number(row, step->speed_mps, MEASURE_DECIMALS);
    row_text(row, basis_name(step->basis));
    if (row->format == FORMAT_CSV) {
        row_point(row, piece_point(answer->network, &piece, 0));
        row_point(row, piece_point(answer->network, &piece, 1));
    } else {
        piece_line(answer->network, &piece, &row->geometry);
    }
}

// clang-format off
#define STEP_FIELDS \
    {"edge", "The directed edge; null off the roads", TYPE_STRING, .nullable = true}, \
    {"from", "When the piece starts, within the window", .type = TYPE_TIME}, \
    {"to", "When it ends, within the window", .type = TYPE_TIME}, \
    {"from_pos", "Where on the edge it starts, 0..1", TYPE_NUMBER, .nullable = true}, \
    {"to_pos", "Where on the edge it ends, 0..1", TYPE_NUMBER, .nullable = true}, \
    {"speed", "m/s; null if the piece takes no time", TYPE_NUMBER, .nullable = true}, \
    {"basis", "observed or predicted", .type = TYPE_STRING}
// clang-format on

static const struct field items[] = {STEP_FIELDS, {0}};

static const struct field csv_columns[] = {
    STEP_FIELDS,        {.name = "from_lon"}, {.name = "from_lat"},
    {.name = "to_lon"}, {.name = "to_lat"},   {0},
};

static enum err_code show_track(struct request *request)
{
    struct query query = read_filters(request);
    query.window = read_window(request, (struct window){0, request->now_ms});
    if (request->error.code)
        return request->error.code;

    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.network = request->network, .window = query.window};
    request_hold(request, release_track, &answer->track);
    if (request->cursor.resumes)
        query.window.from_ms =
            MIN(MAX(query.window.from_ms, request->cursor.after.number), query.window.to_ms);
    if (track_read(&query, request->name, read_limit(request) + 1, &answer->track, &request->error))
        return request->error.code;

    enum format format = read_format(request);
    struct list list = {answer->track.count,
                        LIST_NO_COUNT,
                        write_step,
                        key_of,
                        answer,
                        .fields = format == FORMAT_CSV ? csv_columns : items};
    if (format != FORMAT_GPX) {
        reply_list(request, &list);
        return ERR_OK;
    }
    struct page page = list_page(request, &list);
    list_announce_next(request, &list, page);
    reply_gpx(request, &answer->track, page, answer->window);
    return ERR_OK;
}

static const struct parameter parameters[] = {
    {"from", "The start of the window. Default: the vehicle's first update", .type = TYPE_TIME},
    {"to", "The end of the window. Default: now", .type = TYPE_TIME},
    BASIS_PARAMETER,
    MODEL_PARAMETER,
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("geojson|csv|gpx"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

const struct route track_route = {
    .method = "GET",
    .path = "/v1/vehicles/{id}/track",
    .right = RIGHT_READ,
    .summary = "One vehicle's pieces in time order, observed and then predicted",
    .parameters = parameters,
    .handle = show_track,
    .reach = REACH_OWNER,
    .list = "features",
    .items = items,
};
