/* The nodes as one of them knows them at one moment, and the choice of those that answer for the
 * fleet. A vehicle lives in one partition, so nodes that cover each partition once have each
 * vehicle once. */
#ifndef API_HTTP_CLUSTER_CENSUS_H
#define API_HTTP_CLUSTER_CENSUS_H

#include "base/array.h"
#include "base/buffer.h"

#define CENSUS_MAX_PARTITIONS 100000

/* From worst to best. Only the last two answer queries. */
enum standing {
    STANDING_DOWN,     /* not reached, or never heard from */
    STANDING_DOUBLE,   /* another address of a node that is listed before it */
    STANDING_FOREIGN,  /* of another topic, map or clock, or with vehicles outside its share */
    STANDING_STARTING, /* it has not caught up since it started, and may lack any part of history */
    STANDING_BEHIND,   /* it has, but is not caught up just now */
    STANDING_READY,
};

const char *standing_name(enum standing standing);

struct partitions {
    ARRAY_OF(int32_t); /* in rising order */
};

bool partitions_have(const struct partitions *partitions, int32_t partition);

/* For people: 0-3,7. */
void partitions_describe(const struct partitions *partitions, struct buffer *out);

/* A JSON array. */
void partitions_put_json(const struct partitions *partitions, struct buffer *out);

/* What a node last said of itself. All but the standing outlasts its going down. */
struct member {
    const char *url; /* NULL for this node */
    enum standing standing;
    struct error trouble; /* why it is not ready */
    uint64_t run;         /* new at each start of the node */
    uint64_t fingerprint; /* of its topic, map, clock and partitions */
    size_t topic_size;    /* how many partitions the topic has; 0 if it does not know */
    struct partitions partitions;
    ARRAY(int64_t) next_offsets; /* of those */
    int64_t newest_ms;           /* of its updates, or TIME_NONE */
    int64_t vehicles, lag;
};

struct member member_copy(const struct member *member);
void member_free(struct member *member);

/* Have they a partition in common, or is one's share unknown? */
bool members_may_share(const struct member *a, const struct member *b);

/* This node comes first, then its peers as they were given. */
struct census {
    ARRAY_OF(struct member);
};

void census_free(struct census *census);

/* A zeroed one is empty. */
struct cover {
    ARRAY(size_t) members;     /* places in the census, in rising order */
    struct partitions missing; /* that none of them has */
    struct partitions behind;  /* that one has which is not caught up */
    bool whole;                /* the topic's size is known, and nothing is missing */
};

/* Replaces the cover. Prefers nodes that are ready, and then those listed first. */
void census_cover(const struct census *census, struct cover *cover);
bool cover_has(const struct cover *cover, size_t place);
void cover_free(struct cover *cover);

/* Names the partitions that are missing, and why. Returns ERR_UNAVAILABLE. */
enum err_code cover_explain(const struct census *census, const struct cover *cover,
                            struct error *err);

#endif
