#include "ingest/kafka/monitor.h"

#include "base/log.h"
#include "ingest/kafka/worker.h"

#define ROUND_S 1.0 /* between looks at the partitions, and between commits */
#define TICK_S 0.25 /* between looks at their ends */

/* Before 2.2, librdkafka stops fetching for up to a second once its queue is full, unless a
 * request wakes the broker's thread. Asking for the ends often keeps a backlog flowing. */
#define BACKLOG_TICK_S 0.025
#define BACKLOG_MESSAGES 10000

#define LAST_COMMIT_TIMEOUT_MS 500

struct monitor {
    struct worker worker;
    struct client *client;
    const struct share *share;
    struct progress *progress;
    struct topic_survey survey;
    unsigned failed_surveys; /* in a row */
    rd_kafka_queue_t *commit_replies;
    bool committing, commit_failed;
    uint64_t committed; /* a digest of the offsets that were sent last */
};

static void look_at_partitions(struct monitor *monitor)
{
    struct error err;
    if (survey_partitions(monitor->client, monitor->share, &monitor->survey, &err)) {
        /* One slow answer is no outage. If it is one, the reader finds out and says why. */
        if (++monitor->failed_surveys > 1 || err.code == ERR_NOT_FOUND)
            progress_unassign(monitor->progress);
        return;
    }
    monitor->failed_surveys = 0;
    progress_note_topic_size(monitor->progress, monitor->survey.topic_size);
    progress_set_problem(monitor->progress, PROBLEM_BROKER, monitor->survey.trouble.message);
}

static void look_at_ends(struct monitor *monitor)
{
    struct error err;
    if (monitor->failed_surveys == 0 && !survey_ends(monitor->client, &monitor->survey, &err))
        progress_note_ends(monitor->progress, &monitor->survey);
}

/* The group's offsets only serve lag monitors, so a failure stops nothing. */
static void collect_commit(struct monitor *monitor, int timeout_ms)
{
    rd_kafka_event_t *reply =
        monitor->committing ? rd_kafka_queue_poll(monitor->commit_replies, timeout_ms) : NULL;
    if (!reply)
        return;
    rd_kafka_resp_err_t failure = rd_kafka_event_error(reply);
    rd_kafka_event_destroy(reply);
    if (failure && !monitor->commit_failed)
        log_warning("kafka: the group did not take the offsets, so lag monitors will be behind, "
                    "but nothing is lost: %s",
                    rd_kafka_err2str(failure));
    monitor->commit_failed = failure != RD_KAFKA_RESP_ERR_NO_ERROR;
    monitor->committing = false;
}

static void send_commit(struct monitor *monitor)
{
    if (monitor->committing)
        return;
    struct consumer_status status = progress_status(monitor->progress);
    rd_kafka_topic_partition_list_t *list =
        rd_kafka_topic_partition_list_new((int)status.partitions.count);
    uint64_t digest = 0;
    for (size_t i = 0; i < status.partitions.count; i++) {
        const struct partition_status *partition = &status.partitions.items[i];
        if (partition->next == OFFSET_UNKNOWN)
            continue;
        rd_kafka_topic_partition_list_add(list, monitor->client->topic_name, partition->partition)
            ->offset = partition->next;
        digest = digest * 1000003 + (uint64_t)partition->next + 1;
    }
    if (list->cnt && (digest != monitor->committed || monitor->commit_failed)) {
        monitor->committing = !rd_kafka_commit_queue(monitor->client->handle, list,
                                                     monitor->commit_replies, NULL, NULL);
        monitor->committed = digest;
    }
    rd_kafka_topic_partition_list_destroy(list);
    consumer_status_free(&status);
}

static double tick_s(struct monitor *monitor)
{
    struct consumer_status status = progress_status(monitor->progress);
    bool backlog = status.lag > BACKLOG_MESSAGES && !*status.problem;
    consumer_status_free(&status);
    return backlog ? BACKLOG_TICK_S : TICK_S;
}

static void *run(void *ctx)
{
    struct monitor *monitor = ctx;
    double round_due_s = clock_steady_s();
    while (worker_sleep(&monitor->worker, tick_s(monitor))) {
        if (!progress_is_assigned(monitor->progress))
            continue;
        bool new_round = deadline_passed(round_due_s);
        if (new_round) {
            look_at_partitions(monitor);
            round_due_s = clock_steady_s() + ROUND_S;
        }
        look_at_ends(monitor);
        collect_commit(monitor, 0);
        if (new_round && progress_is_assigned(monitor->progress))
            send_commit(monitor);
    }
    return NULL;
}

struct monitor *monitor_start(struct client *client, const struct share *share,
                              struct progress *progress)
{
    struct monitor *monitor = memory_zeroed(1, sizeof *monitor);
    monitor->client = client;
    monitor->share = share;
    monitor->progress = progress;
    monitor->commit_replies = rd_kafka_queue_new(client->handle);
    worker_start(&monitor->worker, "kafka-monitor", run, monitor);
    return monitor;
}

void monitor_stop(struct monitor *monitor)
{
    worker_stop(&monitor->worker);
    if (progress_is_assigned(monitor->progress)) {
        collect_commit(monitor, LAST_COMMIT_TIMEOUT_MS);
        send_commit(monitor);
        collect_commit(monitor, LAST_COMMIT_TIMEOUT_MS);
    }
    rd_kafka_queue_destroy(monitor->commit_replies);
    ARRAY_FREE(&monitor->survey);
    free(monitor);
}
