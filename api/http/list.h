/* The one writer of lists: JSON, GeoJSON or CSV, paged, explained and streamed as the request
 * asks. A route says only what its items are:
 *
 *     json      {"count":N,"NAME":[{...},...],"next":null}
 *     geojson   {"type":"FeatureCollection","count":N,"features":[...],"next":null}
 *     csv       a header line and a line for each item
 *
 * The next page's cursor is also in the header Milepost-Next. */
#ifndef API_HTTP_LIST_H
#define API_HTTP_LIST_H

#include "api/http/parameters.h"
#include "api/http/row.h"

#define LIST_NO_COUNT SIZE_MAX

struct list {
    /* The items at hand, in the order of their keys. Those up to the cursor may be left out, and so
     * may those beyond the first that does not fit the page. */
    size_t size;
    size_t count; /* of the whole answer, or LIST_NO_COUNT */

    /* Writes one value for each field, in their order. */
    void (*write)(size_t index, struct row *row, void *ctx);

    /* NULL for a list that is not paged. */
    struct sort_key (*key)(size_t index, void *ctx);

    void *ctx; /* must last until the reply has been sent: see request_new and request_hold */
    const struct field *fields; /* NULL for the route's `items` */
    struct text members;        /* more of the reply's JSON object: "a":1,"b":2 */

    /* In place of `write`, for items that other nodes have written. */
    struct text (*written)(size_t index, void *ctx);
};

/* The items from `first` up to, but not including, `end`. */
struct page {
    size_t first, end;
};

/* The items that the request asks for. */
struct page list_page(const struct request *request, const struct list *list);

/* Returns the cursor of the page after this one, and adds its header. NULL data after the last. */
struct text list_announce_next(struct request *request, const struct list *list, struct page page);

/* Copies *list. */
void reply_list(struct request *request, const struct list *list);

/* {"count":N}, explained if the request asks; in CSV, the one column. */
void reply_count(struct request *request, size_t count);

/* Adds the member "explain" to an open JSON object, if the request asks for it. */
void put_explanation(const struct request *request, size_t results, struct buffer *out);

extern const struct field explanation_fields[];

#endif
