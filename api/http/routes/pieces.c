/* GET /v1/pieces: everything driven on one edge, which is its time-distance diagram. */
#include "api/http/cluster/part.h"

#define MAX_PIECES 1000000

struct drive {
    struct text vehicle; /* the history's */
    struct piece piece;
};

struct answer {
    const struct network *network;
    struct history *history;
    ARRAY(struct drive) drives;
};

static void release_answer(void *thing)
{
    struct answer *answer = thing;
    history_close(answer->history);
    ARRAY_FREE(&answer->drives);
}

static bool take_finding(const struct finding *finding, void *ctx)
{
    struct answer *answer = ctx;
    if (finding->piece.start_ms < finding->piece.end_ms)
        ARRAY_PUSH(&answer->drives, (struct drive){finding->vehicle, finding->piece});
    return answer->drives.count <= MAX_PIECES;
}

static int compare_drives(const void *a, const void *b)
{
    const struct drive *x = a, *y = b;
    return x->piece.start_ms != y->piece.start_ms ? COMPARE(x->piece.start_ms, y->piece.start_ms)
                                                  : text_compare(x->vehicle, y->vehicle);
}

static struct sort_key key_of(size_t index, void *ctx)
{
    const struct drive *drive = &((const struct answer *)ctx)->drives.items[index];
    return (struct sort_key){.number = drive->piece.start_ms, .text = drive->vehicle};
}

static void write_drive(size_t index, struct row *row, void *ctx)
{
    const struct answer *answer = ctx;
    const struct drive *drive = &answer->drives.items[index];
    row_text(row, drive->vehicle);
    row_time(row, drive->piece.start_ms);
    row_time(row, drive->piece.end_ms);
    row_number(row, pos_fraction(drive->piece.from_pos), POS_DECIMALS);
    row_number(row, pos_fraction(drive->piece.to_pos), POS_DECIMALS);
    row_number(row, piece_speed_mps(answer->network, &drive->piece), MEASURE_DECIMALS);
}

static enum err_code list_pieces(struct request *request)
{
    struct query query = read_filters(request);
    int64_t to_ms = read_time(request, "to", request->now_ms);
    query.window = read_window(request, (struct window){MAX(to_ms - HOUR_MS, 0), to_ms});
    const struct region *edge = read_region(request);
    if (request->error.code)
        return request->error.code;

    struct answer *answer = request_new(request, sizeof *answer);
    *answer = (struct answer){.network = request->network, .history = query_open_history(&query)};
    request_hold(request, release_answer, answer);
    if (history_search(answer->history, edge, query.window, WANT_EVERY_PIECE, take_finding, answer,
                       &request->error))
        return request->error.code;
    size_t count = answer->drives.count;
    if (count > MAX_PIECES)
        return error_set(&request->error, ERR_TOO_LARGE, "over %d pieces; ask for a shorter time",
                         MAX_PIECES);
    ARRAY_SORT(&answer->drives, compare_drives);
    reply_list(request, &(struct list){count, count, write_drive, key_of, .ctx = answer});
    return ERR_OK;
}

static const struct parameter parameters[] = {
    {"edge", "The id of the directed edge", TYPE_STRING, .required = true},
    {"from", "The start of the window. Default: an hour before its end", .type = TYPE_TIME},
    {"to", "The end of the window. Default: now", .type = TYPE_TIME},
    PAGE_PARAMETERS,
    FORMAT_PARAMETER("json|csv"),
    EXPLAIN_PARAMETER,
    CLUSTER_PARAMETERS,
    {0},
};

static const struct field items[] = {
    {"id", "The vehicle", .type = TYPE_STRING},
    {"from", "When the piece starts, which may be before the window", .type = TYPE_TIME},
    {"to", "When it ends, which may be after the window", .type = TYPE_TIME},
    {"from_pos", "Where on the edge it starts, 0..1", .type = TYPE_NUMBER},
    {"to_pos", "Where on the edge it ends, 0..1", .type = TYPE_NUMBER},
    {"speed", "m/s", .type = TYPE_NUMBER},
    {0},
};

const struct route pieces_route = {
    .method = "GET",
    .path = "/v1/pieces",
    .right = RIGHT_READ,
    .summary = "The observed pieces that take time on one edge, by their start",
    .parameters = parameters,
    .handle = list_pieces,
    .reach = REACH_MERGE,
    .merge = merge_lists,
    .list = "pieces",
    .items = items,
};
