/* A part is one node's share of a list, in the form in which nodes pass it to each other. Each item
 * is written once, by the node that has it, in the client's format and beside its sort key. So
 * merging needs no parsing, and gives the very bytes that one node would. */
#ifndef API_HTTP_CLUSTER_PART_H
#define API_HTTP_CLUSTER_PART_H

#include "api/http/list.h"

#define MEDIA_PART "application/vnd.milepost.part"

/* Replies with the page of the list that the request asks for, as a part. The list needs keys. Its
 * `members` travel as the part's extra, and may be any bytes. */
void reply_part(struct request *request, const struct list *list);

/* These are for a route's `merge`, and read request->parts. */

/* Fills a list with the items of all parts, in order, and adds up their counts and efforts. The
 * list lasts as long as the request. */
enum err_code parts_merge(struct request *request, struct list *list);

/* The extra of one part. */
struct cursor part_extra(const struct request *request, size_t index);

/* Fails the request, for a part that cannot be read. */
enum err_code refuse_part(struct request *request);

/* The `merge` of a route whose lists are just joined, and whose counts add up. */
enum err_code merge_lists(struct request *request);

/* For extras. An edge may be EDGE_NONE; one that this node does not have fails the cursor. */
void part_put_edge(struct buffer *out, const struct network *network, uint32_t edge);
uint32_t part_read_edge(struct cursor *in, const struct network *network);
void part_put_number(struct buffer *out, double number);
double part_read_number(struct cursor *in);

#endif
