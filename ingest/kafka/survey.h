/* Asks the brokers which partitions the topic has, and where they begin and end. Each request
 * blocks for two seconds at most. */
#ifndef INGEST_KAFKA_SURVEY_H
#define INGEST_KAFKA_SURVEY_H

#include "ingest/kafka/client.h"
#include "ingest/kafka/consumer.h"

/* The partitions that this node reads; none stands for all. */
struct share {
    ARRAY_OF(int32_t);
};

struct extent {
    int32_t partition;
    bool has_leader;
    int64_t first, end; /* each may be OFFSET_UNKNOWN; `end` stops at an open transaction */
};

/* A zeroed survey is empty; ARRAY_FREE releases it. */
struct topic_survey {
    ARRAY_OF(struct extent); /* the partitions of the share that exist, in rising order */
    size_t topic_size;       /* how many partitions the whole topic has */
    struct error trouble;    /* one that is missing or has no leader; else ERR_OK */
};

/* Lists the partitions, with unknown offsets. Fails as client_explain does, and then leaves the
 * survey as it was. */
enum err_code survey_partitions(struct client *client, const struct share *share,
                                struct topic_survey *survey, struct error *err);

/* Fill in `first`, or `end`, for the partitions that have a leader. */
enum err_code survey_firsts(struct client *client, struct topic_survey *survey, struct error *err);
enum err_code survey_ends(struct client *client, struct topic_survey *survey, struct error *err);

#endif
