/* A part, in the terms of base/buffer.h:
 *
 *     field    the extra
 *     varint   the count of the node's whole answer plus 1, or 0 if it has none
 *     u8       1 if more items follow this page
 *     varint   each counter of the effort
 *     varint   how many columns, then each one's name as a field
 *     then for each item, until the end:
 *     signed, field, signed   its key
 *     field    the item as it is sent to the client
 *
 * A change to this, or to a route's extra, needs a new PROTOCOL in api/http/cluster/members.c. */
#include "api/http/cluster/part.h"

#define MAX_COLUMNS 64

/* Searches of the stride tree ride in the upper half of the snapshot index's counter, so that nodes
 * which do not know that tree can read the rest. */
#define RIDER_SHIFT 32
#define COUNTED_STRUCTURES STRUCTURE_STRIDE_TREE
#define EFFORT_COUNTERS (COUNTED_STRUCTURES + 4)

static uint64_t *counter_of(struct effort *effort, size_t index)
{
    uint64_t *others[] = {&effort->edges, &effort->segments, &effort->blocks, &effort->candidates};
    return index < COUNTED_STRUCTURES ? &effort->searches[index]
                                      : others[index - COUNTED_STRUCTURES];
}

static void put_effort(struct effort effort, struct buffer *out)
{
    effort.searches[STRUCTURE_SNAPSHOT_INDEX] |= effort.searches[STRUCTURE_STRIDE_TREE]
                                                 << RIDER_SHIFT;
    for (size_t i = 0; i < EFFORT_COUNTERS; i++)
        buffer_put_varint(out, *counter_of(&effort, i));
}

static void add_effort(struct cursor *in, struct effort *effort)
{
    for (size_t i = 0; i < EFFORT_COUNTERS; i++)
        *counter_of(effort, i) += cursor_varint(in);
    uint64_t *shared = &effort->searches[STRUCTURE_SNAPSHOT_INDEX];
    effort->searches[STRUCTURE_STRIDE_TREE] += *shared >> RIDER_SHIFT;
    *shared &= (UINT64_C(1) << RIDER_SHIFT) - 1;
}

static void put_items(const struct list *list, struct page page, struct row *row,
                      struct buffer *out)
{
    struct buffer item = {0};
    for (size_t i = page.first; i < page.end; i++) {
        item.size = row->written = 0; /* each stands alone, with no comma before it */
        row_begin(row, &item);
        list->write(i, row, list->ctx);
        row_end(row);
        struct sort_key key = list->key(i, list->ctx);
        buffer_put_signed(out, key.number);
        buffer_put_field(out, key.text);
        buffer_put_signed(out, key.tie);
        buffer_put_field(out, buffer_text(&item));
    }
    buffer_free(&item);
}

void reply_part(struct request *request, const struct list *list)
{
    const struct field *fields = list->fields ? list->fields : request->route->items;
    struct page page = list_page(request, list);
    struct buffer *out = reply_begin(request, MEDIA_PART);
    buffer_put_field(out, list->members);
    buffer_put_varint(out, list->count == LIST_NO_COUNT ? 0 : list->count + 1);
    buffer_put_u8(out, page.end < list->size);
    put_effort(request->effort, out);
    size_t columns = 0;
    while (fields[columns].name)
        columns++;
    buffer_put_varint(out, columns);
    for (size_t i = 0; i < columns; i++)
        buffer_put_field(out, text_of(fields[i].name));

    struct row row;
    row_prepare(&row, read_format(request), fields);
    put_items(list, page, &row, out);
    row_free(&row);
}

struct item {
    struct sort_key key;
    struct text written;
};

/* A part that is being read. */
struct source {
    struct cursor in;
    struct item next;
};

struct merged {
    ARRAY_OF(struct item);
    ARRAY(struct source) sources; /* by their next items, the first last */
    bool more;
};

static void release_merged(void *thing)
{
    struct merged *merged = thing;
    ARRAY_FREE(&merged->sources);
    ARRAY_FREE(merged);
}

static const struct field *read_columns(struct request *request, struct cursor *in)
{
    uint64_t count = cursor_varint(in);
    if (count > MAX_COLUMNS) {
        cursor_fail(in);
        return NULL;
    }
    struct field *fields = request_new(request, (count + 1) * sizeof *fields);
    for (size_t i = 0; i < count; i++) {
        struct text name = cursor_field(in);
        fields[i].name = memcpy(request_new(request, name.size + 1), name.data, name.size);
    }
    return fields;
}

/* Reads the source's next item, and files the source under it. Returns false if it is damaged. */
static bool advance(struct merged *merged, struct source source)
{
    if (!cursor_left(&source.in))
        return !source.in.failed;
    source.next.key.number = cursor_signed(&source.in);
    source.next.key.text = cursor_field(&source.in);
    source.next.key.tie = cursor_signed(&source.in);
    source.next.written = cursor_field(&source.in);
    struct source *place = ARRAY_ADD(&merged->sources);
    for (; place > merged->sources.items &&
           sort_key_compare(place[-1].next.key, source.next.key) <= 0;
         place--)
        *place = place[-1];
    *place = source;
    return !source.in.failed;
}

static bool open_source(struct request *request, struct text part, struct merged *merged,
                        struct list *list)
{
    struct cursor in = cursor_over(part);
    cursor_field(&in);
    uint64_t count = cursor_varint(&in);
    list->count = count ? list->count + count - 1 : LIST_NO_COUNT;
    merged->more |= cursor_u8(&in);
    add_effort(&in, &request->effort);
    list->fields = read_columns(request, &in);
    return advance(merged, (struct source){.in = in});
}

/* One more item than is at hand stands for those that nodes have left for later pages. */
static struct sort_key key_of(size_t index, void *ctx)
{
    const struct merged *merged = ctx;
    return index < merged->count ? merged->items[index].key
                                 : (struct sort_key){.number = INT64_MAX};
}

static struct text written_item(size_t index, void *ctx)
{
    return ((const struct merged *)ctx)->items[index].written;
}

enum err_code parts_merge(struct request *request, struct list *list)
{
    struct merged *merged = request_new(request, sizeof *merged);
    request_hold(request, release_merged, merged);
    *list = (struct list){.key = key_of, .ctx = merged, .written = written_item};
    bool sound = true;
    for (size_t i = 0; i < request->parts.count && sound; i++)
        sound = open_source(request, request->parts.items[i], merged, list);

    size_t limit = read_limit(request);
    while (sound && merged->sources.count && merged->count < limit) {
        struct source first = merged->sources.items[--merged->sources.count];
        ARRAY_PUSH(merged, first.next);
        sound = advance(merged, first);
    }
    merged->more |= merged->sources.count > 0;
    if (!sound || (merged->more && merged->count < limit))
        return refuse_part(request);
    list->size = merged->count + merged->more;
    return ERR_OK;
}

struct cursor part_extra(const struct request *request, size_t index)
{
    struct cursor in = cursor_over(request->parts.items[index]);
    return cursor_over(cursor_field(&in));
}

enum err_code refuse_part(struct request *request)
{
    return request_refuse(request, 502,
                          "a peer's share of the answer cannot be read; run one version of "
                          "milepost, with one map, on all nodes");
}

enum err_code merge_lists(struct request *request)
{
    struct list list;
    if (parts_merge(request, &list))
        return request->error.code;
    if (read_flag(request, "count"))
        reply_count(request, list.count);
    else
        reply_list(request, &list);
    return ERR_OK;
}

/* Folders that have had the same maps number their edges alike, and then the number tells which
 * version of a redrawn road is meant. Otherwise the id must do. */
void part_put_edge(struct buffer *out, const struct network *network, uint32_t edge)
{
    buffer_put_varint(out, edge);
    if (edge != EDGE_NONE)
        buffer_put_field(out, network_edge_id(network, edge));
}

uint32_t part_read_edge(struct cursor *in, const struct network *network)
{
    uint32_t edge = (uint32_t)cursor_varint(in);
    if (edge == EDGE_NONE)
        return edge;
    struct text id = cursor_field(in);
    if (edge >= network_edge_count(network) || !text_equal(id, network_edge_id(network, edge)))
        edge = network_find(network, id);
    if (edge == EDGE_NONE)
        cursor_fail(in);
    return edge;
}

void part_put_number(struct buffer *out, double number)
{
    uint64_t bits;
    memcpy(&bits, &number, sizeof bits);
    buffer_put_u64(out, bits);
}

double part_read_number(struct cursor *in)
{
    uint64_t bits = cursor_u64(in);
    double number;
    memcpy(&number, &bits, sizeof number);
    return number;
}
