/* This thread reads and decodes, the courier stores, and the monitor watches the topic.
 *
 * Whenever the log might not be the one that was being read (at the start, after a lost
 * connection, a pause or an offset out of range, when the topic goes, grows or shrinks), the reader
 * drops what was fetched, surveys the topic and assigns every partition again from its bookmark.
 *
 * A topic can also be deleted, made again and filled past the old offset between two looks at it.
 * All that shows is one failed fetch, which librdkafka repeats without telling. So it is made to
 * wait long before it does, and the reader takes such a stall as one more reason to look again. */
#include "ingest/kafka/consumer.h"

#include "base/log.h"
#include "base/pace.h"
#include "ingest/decode/decode.h"
#include "ingest/kafka/bookmark.h"
#include "ingest/kafka/courier.h"
#include "ingest/kafka/monitor.h"
#include "ingest/kafka/worker.h"

/* A batch goes when the courier is free and GATHER_MS have passed, so batches grow with the load
 * and share one sync. Reading waits once a batch is full. */
#define GATHER_MS 5
#define FULL_BATCH_MESSAGES 32768
#define FULL_BATCH_BYTES ((size_t)16 << 20)

#define POLL_MESSAGES 512
#define IDLE_POLL_MS 100
#define RETRY_S 0.25
#define STALL_S 0.4
#define FETCH_ERROR_BACKOFF_MS "2000"
#define NO_PARTITION (-1)

struct partition {
    struct text source; /* "kafka TOPIC[PARTITION]"; its data is NULL until the first assignment */
    struct bookmark bookmark;
    bool moved;           /* since the last batch went */
    int64_t assigned_end; /* before it, a wait is a large fetch and no stall */
    double stall_due_s;   /* set while nothing comes although the broker has more; else 0 */
};

struct consumer {
    struct worker worker;
    struct client client;
    rd_kafka_queue_t *queue;
    struct share share;
    struct engine *engine;
    struct decoder *decoder;
    struct progress *progress;
    struct courier *courier;
    struct monitor *monitor;
    ARRAY(struct partition) partitions; /* by number */
    struct arena sources;
    size_t assigned_count;
    int32_t failing_partition; /* whose fetch is the current problem, or NO_PARTITION */
    struct batch batch;
    size_t batch_messages, batch_bytes;
    double batch_due_s; /* 0 while there is nothing to store */
};

static void open_batch(struct consumer *consumer)
{
    if (consumer->batch_due_s == 0)
        consumer->batch_due_s = clock_steady_s() + GATHER_MS / 1e3;
}

/* The courier must be idle. */
static void send_batch(struct consumer *consumer)
{
    for (size_t i = 0; i < consumer->partitions.count; i++) {
        struct partition *partition = &consumer->partitions.items[i];
        if (partition->moved && partition->bookmark.next != OFFSET_UNKNOWN)
            batch_set_offset(&consumer->batch,
                             (struct source_offset){text_of(consumer->client.topic_name),
                                                    (int32_t)i, partition->bookmark.next,
                                                    bookmark_fingerprint(&partition->bookmark)});
        partition->moved = false;
    }
    courier_take(consumer->courier, &consumer->batch);
    consumer->batch_messages = consumer->batch_bytes = 0;
    consumer->batch_due_s = 0;
}

static bool await_courier(struct consumer *consumer)
{
    while (!courier_wait_idle(consumer->courier, IDLE_POLL_MS))
        if (consumer->worker.stopping)
            return false;
    return true;
}

/* Returns false if the consumer is stopped before all that was read is stored. */
static bool store_everything(struct consumer *consumer)
{
    if (consumer->batch_due_s != 0 && await_courier(consumer))
        send_batch(consumer);
    return await_courier(consumer) && consumer->batch_due_s == 0;
}

static void report_gap(struct consumer *consumer, const struct partition *partition,
                       const struct gap *gap)
{
    char words[512];
    snprintf(words, sizeof words, "%.*s: %s", TEXT_ARGS(partition->source), gap->words);
    progress_add_gap(consumer->progress, words);
    batch_refuse(&consumer->batch, REFUSAL_GAP,
                 (struct rejection){.source = partition->source,
                                    .position = gap->offset,
                                    .reason = text_of(gap->words),
                                    .input = TEXT("")});
    open_batch(consumer);
}

/* Reads a partition's stored offset the first time that it is assigned. */
static enum err_code load_partition(struct consumer *consumer, int32_t number, struct error *err)
{
    while (consumer->partitions.count <= (size_t)number)
        ARRAY_PUSH(&consumer->partitions, (struct partition){0});
    struct partition *partition = &consumer->partitions.items[number];
    if (partition->source.data)
        return ERR_OK;

    const char *topic = consumer->client.topic_name;
    struct source_offset stored = {.topic = text_of(topic), .partition = number};
    enum err_code code = store_read_offset(engine_store(consumer->engine), &stored, err);
    if (code && code != ERR_NOT_FOUND)
        return code;
    partition->bookmark = code ? BOOKMARK_START : bookmark_restore(stored);
    char source[300];
    snprintf(source, sizeof source, "kafka %s[%d]", topic, number);
    partition->source = arena_copy(&consumer->sources, text_of(source));
    return ERR_OK;
}

static enum err_code place_bookmarks(struct consumer *consumer, const struct topic_survey *survey,
                                     struct error *err)
{
    for (size_t i = 0; i < survey->count; i++) {
        const struct extent *extent = &survey->items[i];
        if (load_partition(consumer, extent->partition, err))
            return err->code;
        struct partition *partition = &consumer->partitions.items[extent->partition];
        int64_t before = partition->bookmark.next;
        struct gap gap;
        partition->assigned_end = extent->end;
        partition->stall_due_s = 0;
        if (bookmark_resume(&partition->bookmark, extent, &gap))
            report_gap(consumer, partition, &gap);
        /* Even an empty partition gets an offset, or a later gap could not be told from a start. */
        if (partition->bookmark.next != before) {
            partition->moved = true;
            open_batch(consumer);
        }
    }
    return ERR_OK;
}

static enum err_code assign(struct consumer *consumer, const struct topic_survey *survey,
                            struct error *err)
{
    rd_kafka_topic_partition_list_t *list = rd_kafka_topic_partition_list_new((int)survey->count);
    struct partition_status *starts = memory_new(survey->count, sizeof *starts);
    for (size_t i = 0; i < survey->count; i++) {
        const struct extent *extent = &survey->items[i];
        const struct bookmark *bookmark = &consumer->partitions.items[extent->partition].bookmark;
        rd_kafka_topic_partition_list_add(list, consumer->client.topic_name, extent->partition)
            ->offset = bookmark_fetch_offset(bookmark);
        /* Until its witness is seen, a partition does not count as read to its end. */
        starts[i] = (struct partition_status){.partition = extent->partition,
                                              .next = bookmark->awaiting_witness ? bookmark->witness
                                                                                 : bookmark->next,
                                              .end = extent->end};
    }
    rd_kafka_resp_err_t failure = rd_kafka_assign(consumer->client.handle, list);
    if (!failure) {
        progress_note_topic_size(consumer->progress, survey->topic_size);
        progress_assign(consumer->progress, starts, survey->count);
        if (survey->count != consumer->assigned_count)
            log_info("kafka: reading %zu partition%s of %s from %s", survey->count,
                     survey->count == 1 ? "" : "s", consumer->client.topic_name,
                     consumer->client.brokers);
        consumer->assigned_count = survey->count;
    }
    rd_kafka_topic_partition_list_destroy(list);
    free(starts);
    return failure ? client_explain(&consumer->client, failure, err) : ERR_OK;
}

/* Polling is also what delivers the connections' failures to the client. */
static void discard_fetched(struct consumer *consumer)
{
    rd_kafka_message_t *message;
    while ((message = rd_kafka_consume_queue(consumer->queue, 0)))
        rd_kafka_message_destroy(message);
    consumer->client.disconnected = false;
}

static void set_failing_partition(struct consumer *consumer, int32_t partition, const char *words)
{
    consumer->failing_partition = partition;
    progress_set_problem(consumer->progress, PROBLEM_FETCH, words);
}

static void reassign(struct consumer *consumer)
{
    struct client *client = &consumer->client;
    rd_kafka_assign(client->handle, NULL);
    discard_fetched(consumer);
    if (!store_everything(consumer))
        return;

    struct topic_survey survey = {0};
    struct error err;
    if (survey_partitions(client, &consumer->share, &survey, &err) ||
        survey_firsts(client, &survey, &err) || survey_ends(client, &survey, &err) ||
        place_bookmarks(consumer, &survey, &err) ||
        (store_everything(consumer) && assign(consumer, &survey, &err))) {
        progress_set_problem(consumer->progress, PROBLEM_BROKER, err.message);
        worker_sleep(&consumer->worker, RETRY_S);
    } else {
        progress_set_problem(consumer->progress, PROBLEM_BROKER, survey.trouble.message);
        set_failing_partition(consumer, NO_PARTITION, "");
    }
    ARRAY_FREE(&survey);
}

static void meet_failure(struct consumer *consumer, const rd_kafka_message_t *message)
{
    struct error err;
    if (message->err == RD_KAFKA_RESP_ERR__AUTO_OFFSET_RESET ||
        client_explain(&consumer->client, message->err, &err) == ERR_NOT_FOUND) {
        progress_unassign(consumer->progress);
        return;
    }
    error_format(&err, ERR_UNAVAILABLE, "cannot read partition %d of the Kafka topic %s: %s",
                 message->partition, consumer->client.topic_name, rd_kafka_message_errstr(message));
    if (message->partition < 0) /* no partition's next message could show that it has passed */
        log_warning("kafka: %s", rd_kafka_message_errstr(message));
    else
        set_failing_partition(consumer, message->partition, err.message);
}

static void meet_message(struct consumer *consumer, const rd_kafka_message_t *message)
{
    if (message->err && message->err != RD_KAFKA_RESP_ERR__PARTITION_EOF) {
        meet_failure(consumer, message);
        return;
    }
    if (message->partition == consumer->failing_partition)
        set_failing_partition(consumer, NO_PARTITION, "");

    struct partition *partition = &consumer->partitions.items[message->partition];
    partition->stall_due_s = 0;
    struct text payload = {message->payload, message->len};
    struct gap gap;
    enum arrival arrival;
    if (message->err) {
        arrival = bookmark_meet_end(&partition->bookmark, message->offset, &gap);
    } else {
        uint64_t time = (uint64_t)rd_kafka_message_timestamp(message, NULL);
        uint64_t hash = text_hash(payload) ^ time << 24;
        arrival = bookmark_meet_message(&partition->bookmark, message->offset, hash, &gap);
    }
    if (arrival == ARRIVAL_GAP) {
        report_gap(consumer, partition, &gap);
        progress_unassign(consumer->progress);
        return;
    }
    partition->moved = true;
    open_batch(consumer);
    if (arrival == ARRIVAL_NEW && !message->err) {
        decode_message(consumer->decoder, payload, partition->source, message->offset,
                       &consumer->batch);
        consumer->batch_messages++;
        consumer->batch_bytes += payload.size;
    }
}

/* librdkafka's batch call waits until it is full, so only the first message is waited for. */
static size_t poll_messages(struct consumer *consumer, rd_kafka_message_t **messages)
{
    ssize_t count = rd_kafka_consume_batch_queue(consumer->queue, 0, messages, POLL_MESSAGES);
    if (count > 0)
        return (size_t)count;
    int timeout_ms = consumer->batch_due_s == 0 ? IDLE_POLL_MS : GATHER_MS;
    messages[0] = rd_kafka_consume_queue(consumer->queue, timeout_ms);
    return messages[0] ? 1 : 0;
}

static void check_for_stall(struct consumer *consumer)
{
    struct consumer_status status = progress_status(consumer->progress);
    for (size_t i = 0; i < status.partitions.count; i++) {
        const struct partition_status *known = &status.partitions.items[i];
        struct partition *partition = &consumer->partitions.items[known->partition];
        int64_t next = partition->bookmark.next;
        if (next < partition->assigned_end || next >= known->end)
            continue;
        if (partition->stall_due_s == 0)
            partition->stall_due_s = clock_steady_s() + STALL_S;
        else if (deadline_passed(partition->stall_due_s))
            progress_unassign(consumer->progress);
    }
    consumer_status_free(&status);
}

static void read_some(struct consumer *consumer)
{
    rd_kafka_message_t *messages[POLL_MESSAGES];
    size_t count = poll_messages(consumer, messages);
    if (consumer->client.disconnected)
        progress_unassign(consumer->progress);
    if (count == 0)
        check_for_stall(consumer);
    decoder_accept_times(consumer->decoder, engine_accepted_times(consumer->engine));
    for (size_t i = 0; i < count; i++) {
        if (progress_is_assigned(consumer->progress))
            meet_message(consumer, messages[i]);
        rd_kafka_message_destroy(messages[i]);
        pace_step();
    }
    bool full = consumer->batch_messages >= FULL_BATCH_MESSAGES ||
                consumer->batch_bytes >= FULL_BATCH_BYTES;
    if (full ? await_courier(consumer)
             : deadline_passed(consumer->batch_due_s) && courier_wait_idle(consumer->courier, 0))
        send_batch(consumer);
}

static void *run(void *ctx)
{
    struct consumer *consumer = ctx;
    pace_set(PACE_PATIENT);
    while (!consumer->worker.stopping) {
        if (progress_is_assigned(consumer->progress))
            read_some(consumer);
        else
            reassign(consumer);
    }
    return NULL;
}

static enum err_code open_client(struct client *client, const struct consumer_settings *settings,
                                 struct error *err)
{
    const struct property defaults[] = {
        {"group.id", settings->group ? settings->group : "milepost"},
        {"fetch.wait.max.ms", "50"}, /* other requests wait behind a fetch */
        {"fetch.queue.backoff.ms", "10"},
        {"fetch.error.backoff.ms", FETCH_ERROR_BACKOFF_MS},
        {"session.timeout.ms", "6000"}, /* how long a stuck commit can hold an assignment up */
        {0},
    };
    static const struct property fixed[] = {
        {"enable.auto.commit", "false"},
        {"enable.auto.offset.store", "false"},
        {"enable.partition.eof", "true"},
        {"auto.offset.reset", "error"},
        {0},
    };
    if (settings->group && !*settings->group)
        return error_set(err, ERR_INVALID, "the Kafka group's name is empty");
    for (size_t i = 0; i < settings->partition_count; i++)
        if (settings->partitions[i] < 0)
            return error_set(err, ERR_INVALID, "Kafka partitions are numbered from 0");
    struct client_role role = {.type = RD_KAFKA_CONSUMER, .defaults = defaults, .fixed = fixed};
    return client_open(client, &settings->topic, &role, err);
}

enum err_code consumer_check(const struct consumer_settings *settings, struct error *err)
{
    struct client client;
    if (open_client(&client, settings, err))
        return err->code;
    client_close(&client);
    return ERR_OK;
}

enum err_code consumer_start(const struct consumer_settings *settings, struct engine *engine,
                             struct consumer **out, struct error *err)
{
    *out = NULL;
    struct consumer *consumer = memory_zeroed(1, sizeof *consumer);
    if (open_client(&consumer->client, settings, err)) {
        free(consumer);
        return err->code;
    }
    rd_kafka_poll_set_consumer(consumer->client.handle);
    consumer->queue = rd_kafka_queue_get_consumer(consumer->client.handle);
    for (size_t i = 0; i < settings->partition_count; i++)
        ARRAY_PUSH(&consumer->share, settings->partitions[i]);
    consumer->engine = engine;
    consumer->failing_partition = NO_PARTITION;
    consumer->decoder = decoder_new(engine_network(engine), settings->decode);
    consumer->progress = progress_new();
    consumer->courier = courier_start(engine, consumer->progress);
    consumer->monitor = monitor_start(&consumer->client, &consumer->share, consumer->progress);
    worker_start(&consumer->worker, "kafka-read", run, consumer);
    *out = consumer;
    return ERR_OK;
}

void consumer_stop(struct consumer *consumer)
{
    if (!consumer)
        return;
    /* What was read but not stored is read again after the next start. */
    worker_stop(&consumer->worker);
    courier_stop(consumer->courier);
    monitor_stop(consumer->monitor);
    rd_kafka_queue_destroy(consumer->queue);
    client_close(&consumer->client);
    progress_free(consumer->progress);
    decoder_free(consumer->decoder);
    batch_free(&consumer->batch);
    arena_free(&consumer->sources);
    ARRAY_FREE(&consumer->partitions);
    ARRAY_FREE(&consumer->share);
    free(consumer);
}

struct consumer_status consumer_status(struct consumer *consumer)
{
    return progress_status(consumer->progress);
}

void consumer_status_free(struct consumer_status *status)
{
    ARRAY_FREE(&status->partitions);
}
