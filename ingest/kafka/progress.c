#include "ingest/kafka/progress.h"

#include "base/log.h"

/* A busy topic always has some lag. Caught up means that a partition has reached an end that was
 * seen no longer ago than this. */
#define CAUGHT_UP_WITHIN_S 30

struct partition_progress {
    int32_t partition;
    int64_t next, end;
    int64_t goal; /* the oldest end that was seen and has not been reached; or OFFSET_UNKNOWN */
    double goal_seen_s;
    double reached_seen_s; /* when the last goal that was reached had been seen; 0 before that */
};

struct progress {
    pthread_mutex_t lock;
    atomic_bool assigned;
    atomic_size_t topic_size;
    ARRAY(struct partition_progress) partitions; /* in rising order */
    struct error problems[PROBLEM_COUNT];
    uint64_t gaps;
    struct error last_gap;
};

struct progress *progress_new(void)
{
    struct progress *progress = memory_zeroed(1, sizeof *progress);
    pthread_mutex_init(&progress->lock, NULL);
    return progress;
}

void progress_free(struct progress *progress)
{
    pthread_mutex_destroy(&progress->lock);
    ARRAY_FREE(&progress->partitions);
    free(progress);
}

void progress_set_problem(struct progress *progress, enum problem problem, const char *words)
{
    pthread_mutex_lock(&progress->lock);
    struct error before = progress->problems[problem];
    error_format(&progress->problems[problem], ERR_UNAVAILABLE, "%s", words);
    pthread_mutex_unlock(&progress->lock);
    if (!strcmp(before.message, words))
        return;
    if (*words)
        log_warning("kafka: %s", words);
    else
        log_info("kafka: this has passed: %s", before.message);
}

void progress_note_topic_size(struct progress *progress, size_t size)
{
    progress->topic_size = size;
}

void progress_add_gap(struct progress *progress, const char *words)
{
    log_error("%s", words);
    pthread_mutex_lock(&progress->lock);
    progress->gaps++;
    error_format(&progress->last_gap, ERR_NOT_FOUND, "%s", words);
    pthread_mutex_unlock(&progress->lock);
}

static void check_goal(struct partition_progress *partition)
{
    if (partition->goal != OFFSET_UNKNOWN && partition->next >= partition->goal) {
        partition->reached_seen_s = partition->goal_seen_s;
        partition->goal = OFFSET_UNKNOWN;
    }
}

static void note_end(struct partition_progress *partition, int64_t end)
{
    if (end == OFFSET_UNKNOWN)
        return;
    partition->end = end;
    if (partition->goal == OFFSET_UNKNOWN || end <= partition->goal) {
        partition->goal = end;
        partition->goal_seen_s = clock_steady_s();
    }
    check_goal(partition);
}

static int compare_partitions(const void *a, const void *b)
{
    return COMPARE(((const struct partition_progress *)a)->partition,
                   ((const struct partition_progress *)b)->partition);
}

static struct partition_progress *find_partition(struct progress *progress, int32_t partition)
{
    if (progress->partitions.count == 0)
        return NULL;
    return bsearch(&(struct partition_progress){.partition = partition}, progress->partitions.items,
                   progress->partitions.count, sizeof *progress->partitions.items,
                   compare_partitions);
}

void progress_assign(struct progress *progress, const struct partition_status *partitions,
                     size_t count)
{
    struct partition_progress *fresh = memory_new(count, sizeof *fresh);
    pthread_mutex_lock(&progress->lock);
    for (size_t i = 0; i < count; i++) {
        fresh[i] = (struct partition_progress){.partition = partitions[i].partition,
                                               .next = partitions[i].next,
                                               .end = OFFSET_UNKNOWN,
                                               .goal = OFFSET_UNKNOWN};
        /* A short break in a connection does not make a node unready. */
        const struct partition_progress *old = find_partition(progress, fresh[i].partition);
        if (old && old->next <= fresh[i].next)
            fresh[i].reached_seen_s = old->reached_seen_s;
        note_end(&fresh[i], partitions[i].end);
    }
    free(progress->partitions.items);
    progress->partitions.items = fresh;
    progress->partitions.count = progress->partitions.capacity = count;
    progress->assigned = true;
    pthread_mutex_unlock(&progress->lock);
}

void progress_unassign(struct progress *progress)
{
    progress->assigned = false;
}

bool progress_is_assigned(struct progress *progress)
{
    return progress->assigned;
}

void progress_note_ends(struct progress *progress, const struct topic_survey *survey)
{
    pthread_mutex_lock(&progress->lock);
    /* Partitions are numbered from 0, so for one share their count settles which they are. */
    bool same = survey->count == progress->partitions.count;
    for (size_t i = 0; same && i < survey->count; i++) {
        struct partition_progress *partition = &progress->partitions.items[i];
        int64_t end = survey->items[i].end;
        same = end == OFFSET_UNKNOWN || end >= partition->end;
        note_end(partition, end);
    }
    if (!same)
        progress->assigned = false;
    pthread_mutex_unlock(&progress->lock);
}

void progress_note_stored(struct progress *progress, const struct batch *batch)
{
    pthread_mutex_lock(&progress->lock);
    for (size_t i = 0; i < batch->offsets.count; i++) {
        const struct source_offset *offset = &batch->offsets.items[i];
        struct partition_progress *partition = find_partition(progress, offset->partition);
        if (!partition)
            continue;
        if (offset->next < partition->next) /* it is being read again */
            partition->reached_seen_s = 0;
        partition->next = offset->next;
        check_goal(partition);
    }
    pthread_mutex_unlock(&progress->lock);
}

static struct partition_status status_of(const struct partition_progress *partition)
{
    struct partition_status status = {partition->partition, partition->next, partition->end, 0};
    if (status.next != OFFSET_UNKNOWN && status.end != OFFSET_UNKNOWN) {
        status.end = MAX(status.end, status.next);
        status.lag = status.end - status.next;
    }
    return status;
}

static const char *first_problem(const struct progress *progress)
{
    for (size_t i = 0; i < PROBLEM_COUNT; i++)
        if (*progress->problems[i].message)
            return progress->problems[i].message;
    return progress->partitions.count ? "" : "connecting to the Kafka brokers";
}

struct consumer_status progress_status(struct progress *progress)
{
    struct consumer_status status = {0};
    double now_s = clock_steady_s();
    pthread_mutex_lock(&progress->lock);
    snprintf(status.problem, sizeof status.problem, "%s", first_problem(progress));
    snprintf(status.last_gap, sizeof status.last_gap, "%s", progress->last_gap.message);
    status.topic_size = progress->topic_size;
    status.gaps = progress->gaps;
    status.caught_up = !*status.problem;
    for (size_t i = 0; i < progress->partitions.count; i++) {
        const struct partition_progress *partition = &progress->partitions.items[i];
        ARRAY_PUSH(&status.partitions, status_of(partition));
        status.lag += ARRAY_LAST(&status.partitions).lag;
        if (partition->reached_seen_s == 0 ||
            now_s - partition->reached_seen_s > CAUGHT_UP_WITHIN_S)
            status.caught_up = false;
    }
    pthread_mutex_unlock(&progress->lock);
    return status;
}
