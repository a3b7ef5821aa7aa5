#include "store/index/page.h"

#include "base/memory.h"
#include "store/index/run.h"

#define RUNS_LIMIT (PAGE_LIMIT / RUN_LIMIT)
#define HAS_NEXT 128U

static struct window time_covered(const struct edge_piece *pieces, size_t count)
{
    struct window covered = {INT64_MAX, INT64_MIN};
    for (size_t i = 0; i < count; i++) {
        covered.from_ms = MIN(covered.from_ms, pieces[i].start_ms);
        covered.to_ms = MAX(covered.to_ms, pieces[i].end_ms);
    }
    return covered;
}

static void put_directory_and_runs(struct buffer *body, const struct edge_piece *pieces,
                                   size_t count, size_t run_count)
{
    int64_t starts[RUNS_LIMIT], lengths[RUNS_LIMIT], offsets[RUNS_LIMIT];
    struct buffer runs = {0};
    for (size_t i = 0; i < run_count; i++) {
        size_t first = count * i / run_count, size = count * (i + 1) / run_count - first;
        struct window covered = time_covered(pieces + first, size);
        starts[i] = covered.from_ms;
        lengths[i] = covered.to_ms - covered.from_ms;
        offsets[i] = (int64_t)runs.size;
        run_write(&runs, pieces + first, size);
    }
    column_write(body, starts, run_count);
    column_write(body, lengths, run_count);
    column_write(body, offsets, run_count);
    buffer_put_text(body, buffer_text(&runs));
    buffer_free(&runs);
}

static int64_t write_page(const struct edge_piece *pieces, size_t count, int64_t next,
                          enum index_kind kind, struct buffer *file)
{
    size_t run_count = (count + RUN_LIMIT - 1) / RUN_LIMIT;
    struct buffer body = {0};
    buffer_put_u8(&body, (uint8_t)(run_count | (next == LINK_NONE ? 0 : HAS_NEXT)));
    if (next != LINK_NONE)
        buffer_put_varint(&body, (uint64_t)next);
    if (run_count == 1)
        run_write(&body, pieces, count);
    else
        put_directory_and_runs(&body, pieces, count, run_count);
    return node_write(file, kind | TAG_LEAF, &body);
}

int64_t page_list_write(const struct edge_piece *pieces, size_t count, enum index_kind kind,
                        struct buffer *file)
{
    int64_t link = LINK_NONE;
    while (count) {
        size_t first = (count - 1) / PAGE_LIMIT * PAGE_LIMIT;
        link = write_page(pieces + first, count - first, link, kind, file);
        count = first;
    }
    return link;
}

/* Searches the run at which the page's body stands. Sets *missed if a piece missed the window. */
static bool search_run(struct edge_search *search, struct node *page, bool *missed)
{
    struct run run;
    run_read_times(&page->body, &run);
    if (!walk_check(&search->walk, page))
        return false;
    uint64_t rows = run_meeting(&run, search->window);
    *missed |= rows != rows_all(run.times.count);
    if (!rows)
        return true;

    run_read_rest(&page->body, &run);
    while (rows && !page->body.failed) {
        struct edge_piece piece;
        if (!run_piece(&run, rows_take(&rows), &piece))
            cursor_fail(&page->body);
        else if (!edge_search_offer(search, &piece))
            return false;
    }
    return walk_check(&search->walk, page);
}

static bool search_runs(struct edge_search *search, struct node *page, size_t run_count,
                        bool *missed)
{
    if (run_count == 1)
        return search_run(search, page, missed);
    if (run_count < 1 || run_count > RUNS_LIMIT)
        cursor_fail(&page->body);
    struct ranges times = ranges_read(&page->body, run_count);
    struct column offsets = column_read(&page->body, run_count);
    if (!walk_check(&search->walk, page))
        return false;

    uint64_t rows = ranges_meeting(&times, search->window.from_ms, search->window.to_ms);
    *missed |= rows != rows_all(run_count);
    struct cursor runs = page->body;
    while (rows) {
        page->body = runs;
        cursor_take(&page->body, (uint64_t)column_at(&offsets, rows_take(&rows)));
        if (!search_run(search, page, missed))
            return false;
    }
    return true;
}

bool page_list_search(struct edge_search *search, struct node *first, enum list_scan scan)
{
    for (struct node page = *first;;) {
        unsigned head = cursor_u8(&page.body);
        int64_t next = head & HAS_NEXT ? (int64_t)cursor_varint(&page.body) : LINK_NONE;
        bool missed = false;
        if (!search_runs(search, &page, head & ~HAS_NEXT, &missed))
            return false;
        if (next == LINK_NONE || (missed && scan == SCAN_PREFIX))
            return true;
        /* The pages of a list are siblings, however many there are. */
        struct node previous = {.offset = page.offset, .depth = first->depth};
        if (!walk_follow(&search->walk, &previous, next, &page))
            return false;
    }
}
