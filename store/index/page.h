/* A page is a leaf node with about a block's worth of pieces, and a list is a chain of pages.
 *
 *     u8       number of runs, plus 128 if another page follows
 *     varint   that page's link, if so
 *     ranges   the time that each run covers       only if there are several runs
 *     column   where each run begins               likewise
 *     runs
 *
 * The whole index of a quiet edge is one page. */
#ifndef STORE_INDEX_PAGE_H
#define STORE_INDEX_PAGE_H

#include "store/index/edge_search.h"

#define PAGE_LIMIT 512

/* Appends the pieces as a list that keeps their order, and returns its link; LINK_NONE for no
 * pieces. An order by time makes it small and quick to search. */
int64_t page_list_write(const struct edge_piece *pieces, size_t count, enum index_kind kind,
                        struct buffer *file);

enum list_scan {
    SCAN_ALL,
    SCAN_PREFIX, /* the pieces that meet the window come first in the list */
};

/* Offers the pieces that meet the window to the search. Returns false if the visitor stopped it or
 * the reader failed. */
bool page_list_search(struct edge_search *search, struct node *first, enum list_scan scan);

#endif
