/* A branch cuts time into slabs. A piece within one slab belongs to that slab's child. One that
 * starts in slab a and ends in a later slab b stays in the branch, in
 *
 *     the left list of a, by rising start,
 *     the right list of b, by falling end, and
 *     the multislab list of (a, b), if it spans the slabs between.
 *
 * If only a few pieces share their a and b, they are instead kept once, in the underflow list,
 * which every search reads. It is of bounded length, and on most roads it takes all of them.
 *
 *     u8       number of slabs
 *     column   the first millisecond of each slab but the first
 *     column   for each slab, the links of its child, left list and right list
 *     signed   the underflow list's link
 *     u8       number of multislab lists; for each, u8 a, u8 b and its signed link */
#include "store/index/interval_tree.h"

#include "base/array.h"
#include "base/sort.h"
#include "store/index/column.h"
#include "store/index/page.h"

#define FAN_OUT 16 /* near the root of PAGE_LIMIT, since multislabs grow with its square */
#define UNDERFLOW_LIMIT 32

enum {
    CHILD,
    LEFT_LIST,
    RIGHT_LIST,
    LINKS_PER_SLAB
};

struct slabs {
    int64_t borders_ms[FAN_OUT - 1];
    size_t count;
};

static size_t slab_at(const struct slabs *slabs, size_t earliest, int64_t time_ms)
{
    size_t slab = earliest;
    while (slab + 1 < slabs->count && slabs->borders_ms[slab] <= time_ms)
        slab++;
    return slab;
}

/* Equal shares of the starts. Where many tie, their millisecond gets a slab to itself. */
static struct slabs choose_slabs(const struct edge_piece *pieces, size_t count)
{
    struct slabs slabs = {.count = node_child_count(count, PAGE_LIMIT, FAN_OUT)};
    int64_t border_ms = pieces[0].start_ms;
    for (size_t i = 1; i < slabs.count; i++) {
        border_ms = MAX(border_ms + 1, pieces[count * i / slabs.count].start_ms);
        slabs.borders_ms[i - 1] = border_ms;
    }
    return slabs;
}

struct pieces {
    ARRAY_OF(struct edge_piece);
};

struct branch {
    struct slabs slabs;
    struct pieces crossing; /* the pieces that stay, by rising start */
    size_t sharing[FAN_OUT][FAN_OUT];
    int64_t links[FAN_OUT * LINKS_PER_SLAB];
};

static int64_t write_list(struct pieces *list, struct buffer *file)
{
    int64_t link = page_list_write(list->items, list->count, INDEX_INTERVAL, file);
    ARRAY_FREE(list);
    return link;
}

static int64_t write_right_list(struct pieces *list, struct buffer *file)
{
    SORT_BY(list->items, list->count, struct edge_piece, end_ms);
    for (size_t i = 0; i < list->count / 2; i++) {
        struct edge_piece piece = list->items[i];
        list->items[i] = list->items[list->count - 1 - i];
        list->items[list->count - 1 - i] = piece;
    }
    return write_list(list, file);
}

static void write_children(struct branch *branch, struct edge_piece *pieces, size_t count,
                           struct buffer *file)
{
    const struct slabs *slabs = &branch->slabs;
    for (size_t slab = 0, next = 0; slab < slabs->count; slab++) {
        size_t kept = 0;
        for (; next < count && slab_at(slabs, slab, pieces[next].start_ms) == slab; next++) {
            size_t last = slab_at(slabs, slab, pieces[next].end_ms);
            branch->sharing[slab][last]++;
            if (last == slab)
                pieces[kept++] = pieces[next];
            else
                ARRAY_PUSH(&branch->crossing, pieces[next]);
        }
        branch->links[slab * LINKS_PER_SLAB + CHILD] = interval_tree_write(pieces, kept, file);
    }
}

struct lists {
    struct pieces left[FAN_OUT], right[FAN_OUT], multislab[FAN_OUT][FAN_OUT], underflow;
    size_t multislab_count;
};

static void fill_lists(const struct branch *branch, struct lists *lists)
{
    for (size_t i = 0, first = 0; i < branch->crossing.count; i++) {
        struct edge_piece piece = branch->crossing.items[i];
        first = slab_at(&branch->slabs, first, piece.start_ms);
        size_t last = slab_at(&branch->slabs, first, piece.end_ms);
        if (branch->sharing[first][last] <= UNDERFLOW_LIMIT) {
            ARRAY_PUSH(&lists->underflow, piece);
            continue;
        }
        ARRAY_PUSH(&lists->left[first], piece);
        ARRAY_PUSH(&lists->right[last], piece);
        if (last > first + 1) {
            lists->multislab_count += !lists->multislab[first][last].count;
            ARRAY_PUSH(&lists->multislab[first][last], piece);
        }
    }
}

static void put_multislab_lists(struct buffer *body, struct lists *lists, struct buffer *file)
{
    buffer_put_u8(body, (uint8_t)lists->multislab_count);
    for (uint8_t first = 0; first < FAN_OUT; first++)
        for (uint8_t last = first; last < FAN_OUT; last++)
            if (lists->multislab[first][last].count) {
                buffer_put_u8(body, first);
                buffer_put_u8(body, last);
                buffer_put_signed(body, write_list(&lists->multislab[first][last], file));
            }
}

static int64_t write_branch(struct branch *branch, struct buffer *file)
{
    struct lists lists = {0};
    fill_lists(branch, &lists);
    size_t count = branch->slabs.count;
    for (size_t slab = 0; slab < count; slab++) {
        int64_t *links = &branch->links[slab * LINKS_PER_SLAB];
        links[LEFT_LIST] = write_list(&lists.left[slab], file);
        links[RIGHT_LIST] = write_right_list(&lists.right[slab], file);
    }
    struct buffer body = {0};
    buffer_put_u8(&body, (uint8_t)count);
    column_write(&body, branch->slabs.borders_ms, count - 1);
    column_write(&body, branch->links, count * LINKS_PER_SLAB);
    buffer_put_signed(&body, write_list(&lists.underflow, file));
    put_multislab_lists(&body, &lists, file);
    return node_write(file, INDEX_INTERVAL, &body);
}

int64_t interval_tree_write(struct edge_piece *pieces, size_t count, struct buffer *file)
{
    /* No border can part pieces that all lie within one millisecond. */
    size_t alike = 0;
    while (alike < count && pieces[alike].end_ms == pieces[0].start_ms)
        alike++;
    if (count <= PAGE_LIMIT || alike == count)
        return page_list_write(pieces, count, INDEX_INTERVAL, file);

    struct branch branch = {.slabs = choose_slabs(pieces, count)};
    write_children(&branch, pieces, count, file);
    int64_t link = write_branch(&branch, file);
    ARRAY_FREE(&branch.crossing);
    return link;
}

static bool search_list(struct edge_search *search, const struct node *branch, int64_t link,
                        enum list_scan scan)
{
    struct node list;
    return link == LINK_NONE || (walk_follow(&search->walk, branch, link, &list) &&
                                 page_list_search(search, &list, scan));
}

static bool search_child(struct edge_search *search, const struct node *branch, int64_t link)
{
    struct node child;
    return link == LINK_NONE || (walk_follow(&search->walk, branch, link, &child) &&
                                 interval_tree_search(search, &child));
}

static bool search_multislab_lists(struct edge_search *search, struct node *branch, size_t slab)
{
    for (unsigned left = cursor_u8(&branch->body); left; left--) {
        size_t first = cursor_u8(&branch->body), last = cursor_u8(&branch->body);
        int64_t link = cursor_signed(&branch->body);
        if (first < slab && slab < last && !search_list(search, branch, link, SCAN_ALL))
            return false;
    }
    return walk_check(&search->walk, branch);
}

/* A piece starts in one of the window's slabs, or ends in the first of them, or spans that one. So
 * it is found in exactly one of its lists. */
bool interval_tree_search(struct edge_search *search, struct node *root)
{
    if (root->tag & TAG_LEAF)
        return page_list_search(search, root, SCAN_ALL);
    size_t count = node_read_count(root, FAN_OUT);
    struct column borders = column_read(&root->body, count - 1);
    struct column links = column_read(&root->body, count * LINKS_PER_SLAB);
    int64_t underflow = cursor_signed(&root->body);
    if (!walk_check(&search->walk, root))
        return false;

    size_t first = 0, last = 0;
    for (size_t i = 0; i + 1 < count; i++) {
        int64_t border_ms = column_at(&borders, i);
        first += border_ms <= search->window.from_ms;
        last += border_ms <= search->window.to_ms;
    }
    if (!search_list(search, root, underflow, SCAN_ALL) ||
        !search_multislab_lists(search, root, first) ||
        !search_list(search, root, column_at(&links, first * LINKS_PER_SLAB + RIGHT_LIST),
                     SCAN_PREFIX))
        return false;
    for (size_t row = first * LINKS_PER_SLAB; row <= last * LINKS_PER_SLAB; row += LINKS_PER_SLAB)
        if (!search_list(search, root, column_at(&links, row + LEFT_LIST), SCAN_PREFIX) ||
            !search_child(search, root, column_at(&links, row + CHILD)))
            return false;
    return true;
}
