/* Members are appended to one page, the acceptor, until it is full. Once few of a page's members
 * are still alive it stops being useful, and those are copied to the acceptor of that time. So the
 * members alive at an instant fill a good share of the pages that are useful then.
 *
 * The access forest leads to those pages. A page's parent is the nearest earlier page that stays
 * useful at least as long, so a page outlasts its descendants and its left siblings.
 *
 *     set    u32 count; if above 1, a time tree of the pages' first starts and count * u32 link;
 *            then the pages
 *     page   u32 links to parent, left sibling and last child;
 *            u64 last useful time << 16 | size of the entries; the entries
 *     entry  varint (start - previous start) << 1 | is a copy, varint end - start, varint payload
 *
 * A link is 1 + the distance from the first page, or 0 for none. An entry ends no later than its
 * page's usefulness; its copy starts a millisecond after. */
#include "store/index/evolving_set.h"

#include "base/queue.h"
#include "store/index/time_tree.h"

#define PAGE_CAPACITY 64
#define PAGE_HEADER_SIZE 20
#define LAST_CHILD_AT 8
#define LINK_SIZE 4
#define NO_PAGE 0
#define FIRST_PAGE 1

struct entry {
    struct set_member member;
    bool copy;
};

struct useful_page {
    uint32_t link;
    int64_t until_ms;
};

struct writer {
    struct entry acceptor[PAGE_CAPACITY];
    size_t accepted;
    struct buffer pages;
    struct times births;
    ARRAY(uint32_t) links;
    ARRAY(struct useful_page) spine; /* the newest page and its ancestors, root first */
    ARRAY(struct set_member) copies;
    struct queue due; /* by time: a run of copies, as first * PAGE_CAPACITY + count */
};

/* The last time at which enough of the full acceptor's members are alive. */
static int64_t last_useful_ms(const struct entry *entries)
{
    int64_t latest[EVOLVING_SET_USEFUL_COUNT + 1] = {0}; /* falling; the last slot is spare */
    for (size_t i = PAGE_CAPACITY; i--;) {
        size_t slot = EVOLVING_SET_USEFUL_COUNT;
        for (; slot && latest[slot - 1] < entries[i].member.end_ms; slot--)
            latest[slot] = latest[slot - 1];
        latest[slot] = entries[i].member.end_ms;
    }
    return latest[EVOLVING_SET_USEFUL_COUNT - 1];
}

static void put_forest_links(struct writer *writer, struct useful_page page)
{
    uint32_t parent = NO_PAGE, left = NO_PAGE;
    while (writer->spine.count && ARRAY_LAST(&writer->spine).until_ms < page.until_ms)
        left = writer->spine.items[--writer->spine.count].link;
    if (writer->spine.count) {
        parent = ARRAY_LAST(&writer->spine).link;
        uint32_t last_child = htole32(page.link);
        memcpy(writer->pages.data + parent - FIRST_PAGE + LAST_CHILD_AT, &last_child, LINK_SIZE);
    }
    ARRAY_PUSH(&writer->spine, page);
    buffer_put_u32(&writer->pages, parent);
    buffer_put_u32(&writer->pages, left);
    buffer_put_u32(&writer->pages, NO_PAGE);
}

static void put_entries(struct writer *writer, int64_t until_ms)
{
    struct buffer *pages = &writer->pages;
    buffer_put_u64(pages, 0);
    size_t first = pages->size;
    int64_t previous_ms = 0;
    for (size_t i = 0; i < writer->accepted; i++) {
        const struct set_member *member = &writer->acceptor[i].member;
        buffer_put_varint(pages, (uint64_t)(member->start_ms - previous_ms) << 1 |
                                     writer->acceptor[i].copy);
        buffer_put_varint(pages, (uint64_t)(MIN(member->end_ms, until_ms) - member->start_ms));
        buffer_put_varint(pages, member->payload);
        previous_ms = member->start_ms;
    }
    uint64_t word = htole64((uint64_t)until_ms << 16 | (pages->size - first));
    memcpy(pages->data + first - sizeof word, &word, sizeof word);
}

static void schedule_copies(struct writer *writer, int64_t until_ms)
{
    size_t first = writer->copies.count;
    for (size_t i = 0; i < writer->accepted; i++) {
        struct set_member member = writer->acceptor[i].member;
        member.start_ms = until_ms + 1;
        if (member.end_ms > until_ms)
            ARRAY_PUSH(&writer->copies, member);
    }
    size_t count = writer->copies.count - first;
    if (count)
        queue_push(&writer->due, (double)(until_ms + 1), first * PAGE_CAPACITY + count);
}

/* Every end is known beforehand, so a page's whole future is settled when it stops accepting. */
static void close_acceptor(struct writer *writer, int64_t until_ms)
{
    uint32_t link = (uint32_t)writer->pages.size + FIRST_PAGE;
    ARRAY_PUSH(&writer->births, writer->acceptor[0].member.start_ms);
    ARRAY_PUSH(&writer->links, link);
    put_forest_links(writer, (struct useful_page){link, until_ms});
    put_entries(writer, until_ms);
    schedule_copies(writer, until_ms);
    writer->accepted = 0;
}

static void accept_entry(struct writer *writer, struct entry entry)
{
    if (writer->accepted == PAGE_CAPACITY) {
        int64_t until_ms = last_useful_ms(writer->acceptor);
        close_acceptor(writer, MAX(until_ms, entry.member.start_ms));
    }
    writer->acceptor[writer->accepted++] = entry;
}

static void accept_copies_due(struct writer *writer, int64_t time_ms)
{
    struct queue_entry run;
    while (writer->due.count && writer->due.items[0].key <= (double)time_ms &&
           queue_pop(&writer->due, &run)) {
        size_t first = run.value / PAGE_CAPACITY, count = run.value % PAGE_CAPACITY;
        for (size_t i = first; i < first + count; i++)
            accept_entry(writer, (struct entry){writer->copies.items[i], true});
    }
}

void evolving_set_write(const struct set_member *members, size_t count, struct buffer *file)
{
    struct writer writer = {0};
    for (size_t i = 0; i < count; i++) {
        accept_copies_due(&writer, members[i].start_ms);
        accept_entry(&writer, (struct entry){members[i], false});
    }
    accept_copies_due(&writer, TIME_MAX);
    if (writer.accepted)
        close_acceptor(&writer, TIME_MAX);

    buffer_put_u32(file, (uint32_t)writer.links.count);
    if (writer.links.count > 1) {
        time_tree_write(&writer.births, file);
        for (size_t i = 0; i < writer.links.count; i++)
            buffer_put_u32(file, writer.links.items[i]);
    }
    buffer_put_text(file, buffer_text(&writer.pages));

    buffer_free(&writer.pages);
    ARRAY_FREE(&writer.births);
    ARRAY_FREE(&writer.links);
    ARRAY_FREE(&writer.spine);
    ARRAY_FREE(&writer.copies);
    ARRAY_FREE(&writer.due);
}

struct search {
    struct block_reader *reader;
    uint64_t pages; /* the first one's offset */
    struct window window;
    payload_visit_fn *visit;
    void *ctx;
};

struct page {
    uint64_t link, parent, left, last_child;
    uint64_t size; /* of the entries */
    int64_t until_ms;
};

static uint64_t page_offset(const struct search *search, uint64_t link)
{
    return search->pages + link - FIRST_PAGE;
}

/* Returns false for NO_PAGE, and if the reader failed. */
static bool read_page(const struct search *search, uint64_t link, struct page *page)
{
    if (link == NO_PAGE)
        return false;
    const char *header = blocks_read(search->reader, page_offset(search, link), PAGE_HEADER_SIZE);
    if (!header)
        return false;
    uint64_t word = load_u64(header + LAST_CHILD_AT + LINK_SIZE);
    *page = (struct page){
        .link = link,
        .parent = load_u32(header),
        .left = load_u32(header + LINK_SIZE),
        .last_child = load_u32(header + LAST_CHILD_AT),
        .size = word & UINT16_MAX,
        .until_ms = (int64_t)(word >> 16),
    };
    return true;
}

/* Visits the entries alive at the window's start, and the members that are born later in it. */
static bool scan_page(const struct search *search, const struct page *page)
{
    uint64_t offset = page_offset(search, page->link) + PAGE_HEADER_SIZE;
    const char *bytes = blocks_read(search->reader, offset, page->size);
    if (!bytes)
        return false;
    struct cursor cursor = cursor_over((struct text){bytes, page->size});
    int64_t from_ms = search->window.from_ms;
    for (uint64_t start_ms = 0; cursor_left(&cursor);) {
        uint64_t step = cursor_varint(&cursor);
        start_ms += step >> 1;
        if ((int64_t)start_ms > search->window.to_ms)
            break;
        uint64_t end_ms = start_ms + cursor_varint(&cursor), payload = cursor_varint(&cursor);
        if (cursor.failed)
            return blocks_fail(search->reader, offset, "a page of lifespans is cut short");
        bool wanted = (int64_t)start_ms <= from_ms ? (int64_t)end_ms >= from_ms : !(step & 1);
        if (wanted && !search->visit(payload, search->ctx))
            return false;
    }
    return true;
}

static bool read_useful_page(const struct search *search, uint64_t link, struct page *page)
{
    return read_page(search, link, page) && page->until_ms >= search->window.from_ms;
}

/* Moves to the nearest earlier page that is useful at the window's start, if there is one. */
static bool previous_useful_page(const struct search *search, struct page *page)
{
    struct page next;
    if (!read_useful_page(search, page->left, &next))
        return read_page(search, page->parent, page);
    do
        *page = next;
    while (page->last_child > page->link && read_useful_page(search, page->last_child, &next));
    return true;
}

static bool scan_useful_pages(const struct search *search, uint64_t acceptor)
{
    struct page page;
    uint64_t previous = UINT64_MAX;
    for (bool more = read_page(search, acceptor, &page); more;
         more = previous_useful_page(search, &page)) {
        if (page.link >= previous)
            return blocks_fail(search->reader, page_offset(search, previous),
                               "the access forest has a cycle");
        if (!scan_page(search, &page))
            return false;
        previous = page.link;
    }
    return !search->reader->failed;
}

static bool scan_run_of_pages(const struct search *search, uint64_t link, uint32_t count)
{
    struct page page;
    for (uint32_t i = 0; i < count; i++) {
        if (!read_page(search, link, &page) || !scan_page(search, &page))
            return false;
        link += PAGE_HEADER_SIZE + page.size;
    }
    return true;
}

static uint32_t read_link(struct block_reader *reader, uint64_t links, uint32_t page)
{
    const char *bytes = blocks_read(reader, links + (uint64_t)page * LINK_SIZE, LINK_SIZE);
    if (bytes && load_u32(bytes) == NO_PAGE)
        blocks_fail(reader, links, "the time tree leads to no page");
    return bytes ? load_u32(bytes) : NO_PAGE;
}

bool evolving_set_search(struct block_reader *reader, uint64_t offset, struct window window,
                         payload_visit_fn *visit, void *ctx)
{
    const char *header = blocks_read(reader, offset, sizeof(uint32_t));
    if (!header || window.from_ms > window.to_ms)
        return header != NULL;
    uint32_t count = load_u32(header);
    uint64_t tree = offset + sizeof count;
    struct search search = {reader, tree, window, visit, ctx};
    if (count <= 1)
        return scan_run_of_pages(&search, FIRST_PAGE, count);

    uint64_t links = tree + time_tree_size(count);
    search.pages = links + (uint64_t)count * LINK_SIZE;
    uint32_t born = time_tree_rank(reader, tree, count, window.from_ms), born_by_end = born;
    if (window.to_ms > window.from_ms)
        born_by_end = time_tree_rank(reader, tree, count, window.to_ms);
    uint32_t acceptor = born ? read_link(reader, links, born - 1) : NO_PAGE;
    if (born_by_end <= born)
        return scan_useful_pages(&search, acceptor);
    uint32_t next = read_link(reader, links, born);
    return scan_useful_pages(&search, acceptor) &&
           scan_run_of_pages(&search, next, born_by_end - born);
}
