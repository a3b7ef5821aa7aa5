#include "ingest/kafka/survey.h"

#define REQUEST_TIMEOUT_MS 2000

static bool share_has(const struct share *share, int32_t partition)
{
    for (size_t i = 0; i < share->count; i++)
        if (share->items[i] == partition)
            return true;
    return share->count == 0;
}

static int compare_extents(const void *a, const void *b)
{
    return COMPARE(((const struct extent *)a)->partition, ((const struct extent *)b)->partition);
}

static void list_partitions(const rd_kafka_metadata_topic_t *topic, const struct share *share,
                            struct topic_survey *survey)
{
    survey->count = 0;
    survey->topic_size = (size_t)topic->partition_cnt;
    survey->trouble = (struct error){0};
    for (int i = 0; i < topic->partition_cnt; i++) {
        const rd_kafka_metadata_partition_t *partition = &topic->partitions[i];
        if (!share_has(share, partition->id))
            continue;
        ARRAY_PUSH(survey, (struct extent){partition->id, partition->leader >= 0, OFFSET_UNKNOWN,
                                           OFFSET_UNKNOWN});
        if (partition->leader < 0)
            error_format(&survey->trouble, ERR_UNAVAILABLE,
                         "partition %d of the Kafka topic %s has no leader", partition->id,
                         topic->topic);
    }
    ARRAY_SORT(survey, compare_extents);
    for (size_t i = 0; i < share->count; i++)
        if (share->items[i] >= topic->partition_cnt)
            error_format(&survey->trouble, ERR_NOT_FOUND,
                         "the Kafka topic %s has partitions 0 to %d, but no partition %d; add it, "
                         "or mend --partitions",
                         topic->topic, topic->partition_cnt - 1, share->items[i]);
}

enum err_code survey_partitions(struct client *client, const struct share *share,
                                struct topic_survey *survey, struct error *err)
{
    const rd_kafka_metadata_t *metadata;
    rd_kafka_resp_err_t failure =
        rd_kafka_metadata(client->handle, false, client->topic, &metadata, REQUEST_TIMEOUT_MS);
    if (failure)
        return client_explain(client, failure, err);
    failure = metadata->topic_cnt ? metadata->topics[0].err : RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC;
    if (!failure)
        list_partitions(&metadata->topics[0], share, survey);
    rd_kafka_metadata_destroy(metadata);
    return failure ? client_explain(client, failure, err) : ERR_OK;
}

/* Kafka takes RD_KAFKA_OFFSET_BEGINNING and _END in place of a time, which gives all partitions
 * in one request to each leader. */
static enum err_code survey_offsets(struct client *client, struct topic_survey *survey,
                                    int64_t which, struct error *err)
{
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new((int)survey->count);
    for (size_t i = 0; i < survey->count; i++)
        if (survey->items[i].has_leader)
            rd_kafka_topic_partition_list_add(list, client->topic_name, survey->items[i].partition)
                ->offset = which;
    rd_kafka_resp_err_t failure = RD_KAFKA_RESP_ERR_NO_ERROR;
    if (list->cnt)
        failure = rd_kafka_offsets_for_times(client->handle, list, REQUEST_TIMEOUT_MS);
    for (int i = 0; !failure && i < list->cnt; i++) {
        const rd_kafka_topic_partition_t *answer = &list->elems[i];
        struct extent *extent =
            bsearch(&(struct extent){.partition = answer->partition}, survey->items, survey->count,
                    sizeof *survey->items, compare_extents);
        if (extent && !answer->err && answer->offset >= 0)
            *(which == RD_KAFKA_OFFSET_END ? &extent->end : &extent->first) = answer->offset;
    }
    rd_kafka_topic_partition_list_destroy(list);
    return failure ? client_explain(client, failure, err) : ERR_OK;
}

enum err_code survey_firsts(struct client *client, struct topic_survey *survey, struct error *err)
{
    return survey_offsets(client, survey, RD_KAFKA_OFFSET_BEGINNING, err);
}

enum err_code survey_ends(struct client *client, struct topic_survey *survey, struct error *err)
{
    return survey_offsets(client, survey, RD_KAFKA_OFFSET_END, err);
}
