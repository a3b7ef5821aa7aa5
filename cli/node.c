#include "cli/node.h"

#include <inttypes.h>
#include <signal.h>
#include <sys/resource.h>

#include "base/log.h"
#include "base/version.h"

static sigset_t stop_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTERM);
    sigaddset(&signals, SIGINT);
    return signals;
}

void node_hold_signals(void)
{
    sigset_t signals = stop_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    signal(SIGPIPE, SIG_IGN);
}

bool node_await_stop(int64_t timeout_ms)
{
    sigset_t signals = stop_signals();
    struct timespec timeout = {timeout_ms / SECOND_MS, timeout_ms % SECOND_MS * 1000000};
    int number = sigtimedwait(&signals, NULL, &timeout);
    if (number > 0)
        log_info("stopping on %s", number == SIGINT ? "SIGINT" : "SIGTERM");
    return number > 0;
}

/* The usual soft limit of 1,024 would let connections take the files that the store needs. */
static void allow_many_files(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool is_in_cluster(const struct node_settings *settings)
{
    return settings->cluster.peer_count || settings->kafka.partition_count;
}

enum exit_status node_check(const struct node_settings *settings, struct error *err)
{
    if (server_check(&settings->http, err) ||
        (is_in_cluster(settings) && cluster_check(&settings->cluster, err)) ||
        (settings->kafka.topic.brokers && consumer_check(&settings->kafka, err)))
        return err->code == ERR_INVALID ? STATUS_WRONG_CALL : STATUS_FAILED;
    return STATUS_DONE;
}

static enum err_code open_engine(struct node *node, const struct engine_settings *settings,
                                 struct network *map, struct error *err)
{
    double start_s = clock_steady_s();
    if (engine_open(settings, map, &node->service.engine, err))
        return err->code;

    struct engine *engine = node->service.engine;
    struct store_status store = store_status(engine_store(engine));
    log_info("opened %s in %.2f s: %" PRIu32 " edges, %" PRIu64 " pieces, %" PRIu64 " segments",
             settings->folder, clock_steady_s() - start_s,
             network_current_edge_count(engine_network(engine)), store.pieces, store.segments);
    if (store.oldest_ms != TIME_NONE)
        log_info("history runs from %s to %s", time_format(store.oldest_ms).string,
                 time_format(store.newest_ms).string);
    if (settings->retain_ms)
        log_info("history older than %.4g days is dropped", (double)settings->retain_ms / DAY_MS);
    return ERR_OK;
}

static enum err_code start_consumer(struct node *node, const struct consumer_settings *settings,
                                    struct error *err)
{
    if (!settings->topic.brokers)
        return ERR_OK;
    log_info("consuming %s from %s", settings->topic.name, settings->topic.brokers);
    return consumer_start(settings, node->service.engine, &node->service.consumer, err);
}

enum err_code node_start(struct node *node, const struct node_settings *settings,
                         struct network *map, struct error *err)
{
    *node =
        (struct node){.service = {.version = MILEPOST_VERSION, .decode = settings->kafka.decode}};
    allow_many_files();
    if (open_engine(node, &settings->engine, map, err) ||
        start_consumer(node, &settings->kafka, err) ||
        (is_in_cluster(settings) && cluster_start(&settings->cluster, &settings->kafka.topic,
                                                  &node->service, &node->service.cluster, err)) ||
        server_start(&settings->http, &node->service, &node->server, err)) {
        node_stop(node);
        return err->code;
    }
    log_info("milepost " MILEPOST_VERSION " is listening on %s", server_url(node->server));
    return ERR_OK;
}

void node_stop(struct node *node)
{
    server_stop(node->server);
    cluster_stop(node->service.cluster);
    consumer_stop(node->service.consumer);
    engine_close(node->service.engine);
    *node = (struct node){0};
}
