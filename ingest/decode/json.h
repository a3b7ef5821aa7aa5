/* One JSON object becomes a record, in one of two ways that must agree wherever both work. */
#ifndef INGEST_DECODE_JSON_H
#define INGEST_DECODE_JSON_H

#include "ingest/decode/record.h"

/* The fast way, for what nearly all updates are: valid and complete, with no escapes in their
 * strings and nothing nested but a route and tags. Returns false for anything else, and leaves it
 * to json_tree_read. The record borrows from the text. */
bool json_scan(struct text text, struct record *record);

/* The general way, through jansson. A zeroed tree is ready for use. */
struct json_tree {
    struct json_t *root;
    struct text text;
    struct buffer masked;
};

/* Reads our own updates, Traccar's positions, and objects whose keys are usual column names. May
 * change the record's convention. The record borrows from the text and, until its next use, from
 * the tree. */
bool json_tree_read(struct json_tree *tree, struct text text, const struct decode_options *options,
                    struct record *record, struct fault *fault);

/* Adds the members of an object to the record's tags. */
void json_tree_read_tags(struct json_tree *tree, struct text text, struct record *record);

void json_tree_free(struct json_tree *tree);

static inline bool json_is_space(char character)
{
    return character == ' ' || character == '\n' || character == '\r' || character == '\t';
}

/* Reads a number by JSON's grammar, and returns where it ends; NULL if none starts here. */
static inline const char *json_number_scan(const char *next, const char *end,
                                           struct decimal *number)
{
    const char *first = next + (*next == '-');
    if (first == end || !is_digit(*first) ||
        (*first == '0' && end - first > 1 && is_digit(first[1])))
        return NULL;
    return decimal_scan(next, end, number);
}

#endif
