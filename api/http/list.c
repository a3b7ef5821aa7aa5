#include "api/http/list.h"

#include "api/http/cluster/part.h"

static const char *const structure_names[] = {
    [STRUCTURE_STRIP_TREE] = "strip_tree",
    [STRUCTURE_HEAD] = "head",
    [STRUCTURE_INTERVAL_TREE] = "interval_tree",
    [STRUCTURE_PRIORITY_R_TREE] = "priority_r_tree",
    [STRUCTURE_ORDERED_POLYLINES] = "ordered_polylines",
    [STRUCTURE_SNAPSHOT_INDEX] = "snapshot_index",
    [STRUCTURE_PERSISTENT_HASH] = "persistent_hash",
    [STRUCTURE_PERSISTENT_R_TREE] = "persistent_r_tree",
    [STRUCTURE_HOUGH_X] = "hough_x",
    [STRUCTURE_HOUGH_Y] = "hough_y",
    [STRUCTURE_STANDING] = "standing",
    [STRUCTURE_KINETIC_ORDER] = "kinetic_order",
    [STRUCTURE_PLANAR_DUALS] = "planar_duals",
    [STRUCTURE_EXCLUSION_STACKS] = "exclusion_stacks",
    [STRUCTURE_STRIDE_TREE] = "stride_tree",
};
_Static_assert(COUNT_OF(structure_names) == STRUCTURE_COUNT, "each structure needs a name");

const struct field explanation_fields[] = {
    {"indexes", "How often each structure was searched", .type = TYPE_OBJECT},
    {"edges", "Edges that met the region", .type = TYPE_INTEGER},
    {"segments", "Segment files that were searched", .type = TYPE_INTEGER},
    {"blocks", "Blocks of 4 KiB that were read", .type = TYPE_INTEGER},
    {"candidates", "Entries that the indexes handed to the exact test", .type = TYPE_INTEGER},
    {"results", "Items in the answer", .type = TYPE_INTEGER},
    {"seconds", "Time from the request's first line until the answer was known",
     .type = TYPE_NUMBER},
    {0},
};

static void put_effort(const struct request *request, size_t results, struct buffer *out)
{
    const struct effort *effort = &request->effort;
    json_begin(out, '{');
    json_begin(json_key(out, "indexes"), '{');
    for (size_t i = 0; i < STRUCTURE_COUNT; i++)
        if (effort->searches[i])
            json_put_integer(json_key(out, structure_names[i]), (int64_t)effort->searches[i]);
    json_end(out, '}');
    json_put_integer(json_key(out, "edges"), (int64_t)effort->edges);
    json_put_integer(json_key(out, "segments"), (int64_t)effort->segments);
    json_put_integer(json_key(out, "blocks"), (int64_t)effort->blocks);
    json_put_integer(json_key(out, "candidates"), (int64_t)effort->candidates);
    json_put_integer(json_key(out, "results"), (int64_t)results);
    json_put_number(json_key(out, "seconds"), clock_steady_s() - request->started_s, 6);
    json_end(out, '}');
}

void put_explanation(const struct request *request, size_t results, struct buffer *out)
{
    if (read_flag(request, "explain"))
        put_effort(request, results, json_key(out, "explain"));
}

/* CSV has no place for it but a header. */
static void add_explanation_header(struct request *request, size_t results)
{
    if (!read_flag(request, "explain"))
        return;
    struct buffer json = {0};
    put_effort(request, results, &json);
    reply_add_header(request, "Milepost-Explain", buffer_text(&json));
    buffer_free(&json);
}

void reply_count(struct request *request, size_t count)
{
    if (request->wants_part) {
        reply_part(request, &(struct list){.count = count});
        return;
    }
    if (read_format(request) == FORMAT_CSV) {
        add_explanation_header(request, count);
        buffer_printf(reply_begin(request, MEDIA_CSV), "count\r\n%zu\r\n", count);
        return;
    }
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    json_put_integer(json_key(out, "count"), (int64_t)count);
    if (request->caveats.size)
        json_put_raw(out, request->caveats);
    put_explanation(request, count, out);
    buffer_put_text(out, TEXT("}\n"));
}

struct page list_page(const struct request *request, const struct list *list)
{
    if (!list->key)
        return (struct page){0, list->size};
    size_t low = 0, high = request->cursor.resumes ? list->size : 0;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (sort_key_compare(list->key(middle, list->ctx), request->cursor.after) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    size_t limit = read_limit(request);
    return (struct page){low, MIN(list->size, low + limit)};
}

struct text list_announce_next(struct request *request, const struct list *list, struct page page)
{
    if (page.end == list->size)
        return (struct text){0};
    struct page_cursor place = {request->now_ms, true, list->key(page.end - 1, list->ctx)};
    struct text cursor = page_cursor_encode(place, request->route->path, &request->arena);
    reply_add_header(request, "Milepost-Next", cursor);
    return cursor;
}

struct writing {
    struct list list;
    struct page page;
    size_t next;
    struct row row;
    struct buffer ending;
};

static void release_writing(void *thing)
{
    struct writing *writing = thing;
    row_free(&writing->row);
    buffer_free(&writing->ending);
}

static bool write_items(struct buffer *out, void *ctx)
{
    struct writing *writing = ctx;
    size_t full = out->size + REPLY_PART_BYTES;
    for (; writing->next < writing->page.end; writing->next++) {
        if (out->size >= full)
            return true;
        row_begin(&writing->row, out);
        if (writing->list.written) {
            buffer_put_text(out, writing->list.written(writing->next, writing->list.ctx));
            continue;
        }
        writing->list.write(writing->next, &writing->row, writing->list.ctx);
        row_end(&writing->row);
    }
    buffer_put_text(out, buffer_text(&writing->ending));
    return false;
}

static void put_opening(struct request *request, const struct list *list, bool geojson)
{
    struct buffer *out = reply_begin(request, geojson ? MEDIA_GEOJSON : MEDIA_JSON);
    json_begin(out, '{');
    if (geojson)
        json_put_string(json_key(out, "type"), "FeatureCollection");
    if (list->count != LIST_NO_COUNT)
        json_put_integer(json_key(out, "count"), (int64_t)list->count);
    if (request->caveats.size)
        json_put_raw(out, request->caveats);
    if (list->members.size)
        json_put_raw(out, list->members);
    json_begin(json_key(out, geojson ? "features" : request->route->list), '[');
}

static void put_ending(const struct request *request, struct text next, size_t results,
                       struct buffer *out)
{
    json_end(out, ']');
    if (next.data)
        json_put_text(json_key(out, "next"), next);
    else
        json_put_null(json_key(out, "next"));
    put_explanation(request, results, out);
    buffer_put_text(out, TEXT("}\n"));
}

void reply_list(struct request *request, const struct list *list)
{
    if (request->wants_part) {
        reply_part(request, list);
        return;
    }
    struct writing *writing = request_new(request, sizeof *writing);
    writing->list = *list;
    writing->page = list_page(request, list);
    writing->next = writing->page.first;
    request_hold(request, release_writing, writing);

    enum format format = read_format(request);
    row_prepare(&writing->row, format, list->fields ? list->fields : request->route->items);
    struct text next = list_announce_next(request, list, writing->page);
    size_t on_page = writing->page.end - writing->page.first;
    size_t results = list->count == LIST_NO_COUNT ? on_page : list->count;
    if (format == FORMAT_CSV) {
        add_explanation_header(request, results);
        row_put_header(&writing->row, reply_begin(request, MEDIA_CSV));
    } else {
        put_opening(request, list, format == FORMAT_GEOJSON);
        put_ending(request, next, results, &writing->ending);
    }
    reply_stream(request, write_items, writing);
}
