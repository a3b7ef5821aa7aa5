#include <signal.h>
#include <unistd.h>

#include "api/http/cluster/census.h"
#include "base/log.h"
#include "cli/groups.h"
#include "cli/node.h"

#define MAX_PARTITION (CENSUS_MAX_PARTITIONS - 1)

static const struct option_group consumer_group = {
    "Consuming",
    (const struct option_spec[]){
        {"group", 0, OPTION_TEXT, "ID", "milepost",
         .help = "The consumer group that gets a copy of the offsets, for lag monitors."},
        {"partitions", 0, OPTION_TEXT, "LIST",
         .help = "This node's share of the topic, such as 0,1 or 4-7. Without it, all."},
        {0},
    },
};

static const struct option_group cluster_group = {
    "Several nodes",
    (const struct option_spec[]){
        {"peer", 0, OPTION_LIST, "URL",
         .help = "Another node on the same topic, such as http://node2:8080. Repeat it for each."},
        {"peer-token", 0, OPTION_PATH, "FILE", .help = "Holds the token to show to peers."},
        {"peer-ca", 0, OPTION_PATH, "FILE",
         .help = "Trust these PEM certificates for https peers, in place of the system's."},
        {0},
    },
};

static bool parse_partition(struct text text, int32_t *partition)
{
    double number;
    if (!text_to_number(text_trim(text), &number) || number < 0 || number > MAX_PARTITION)
        return false;
    *partition = (int32_t)number;
    return *partition == number;
}

static enum err_code parse_partitions(const char *list, struct partitions *out, struct error *err)
{
    bool wanted[MAX_PARTITION + 1] = {0};
    for (struct text rest = text_of(list); rest.data;) {
        struct text to = text_split(&rest, ','), from = text_split(&to, '-');
        int32_t first, last;
        if (!parse_partition(from, &first) || !parse_partition(to.data ? to : from, &last) ||
            last < first)
            return error_set(err, ERR_INVALID,
                             "--partitions: expected numbers such as 0,1 or 4-7, not \"%.60s\"",
                             list);
        while (first <= last)
            wanted[first++] = true;
    }
    for (int32_t partition = 0; partition <= MAX_PARTITION; partition++)
        if (wanted[partition])
            ARRAY_PUSH(out, partition);
    return ERR_OK;
}

static enum err_code consumer_settings_from(const struct options *options,
                                            struct partitions *partitions,
                                            struct consumer_settings *out, struct error *err)
{
    const char *list = options_text(options, "partitions");
    if (kafka_topic_from(options, &out->topic, err) ||
        (list && parse_partitions(list, partitions, err)))
        return err->code;
    if (!out->topic.brokers && (list || options_given(options, "group")))
        return error_set(err, ERR_INVALID, "--%s needs --kafka BROKERS",
                         list ? "partitions" : "group");
    out->group = options_text(options, "group");
    out->partitions = partitions->items;
    out->partition_count = partitions->count;
    return ERR_OK;
}

static enum err_code cluster_settings_from(const struct options *options,
                                           struct cluster_settings *out, struct error *err)
{
    struct strings peers = options_list(options, "peer");
    *out = (struct cluster_settings){peers.items, peers.count, options_text(options, "peer-token"),
                                     options_text(options, "peer-ca")};
    if (peers.count && !options_text(options, "kafka"))
        return error_set(err, ERR_INVALID, "--peer needs --kafka BROKERS");
    if (!peers.count && (out->token_file || out->authority_file))
        return error_set(err, ERR_INVALID, "--peer-%s needs --peer URL",
                         out->token_file ? "token" : "ca");
    return ERR_OK;
}

/* A large map takes a while to read, and until then there is nothing to close. */
static void stop_at_once(int signal_number)
{
    (void)signal_number;
    _exit(STATUS_DONE);
}

static enum exit_status serve(const struct options *options, const struct node_settings *settings,
                              struct error *err)
{
    signal(SIGTERM, stop_at_once);
    signal(SIGINT, stop_at_once);
    enum exit_status status = node_check(settings, err);
    if (status != STATUS_DONE)
        return status;
    struct network *map;
    if (network_from(options, &map, err))
        return STATUS_FAILED;

    node_hold_signals();
    struct node node;
    if (node_start(&node, settings, map, err))
        return STATUS_FAILED;
    while (!node_await_stop(DAY_MS))
        continue;
    node_stop(&node);
    log_info("stopped");
    return STATUS_DONE;
}

static enum exit_status run_serve(const struct options *options, struct error *err)
{
    struct decode_options decode;
    struct partitions partitions = {0};
    struct node_settings settings = {.http = server_settings_from(options),
                                     .kafka.decode = &decode};
    settings.http.timezone = options_text(options, "timezone");

    enum exit_status status = STATUS_WRONG_CALL;
    if (!engine_settings_from(options, &settings.engine, err) &&
        !decode_options_from(options, &decode, err) &&
        !consumer_settings_from(options, &partitions, &settings.kafka, err) &&
        !cluster_settings_from(options, &settings.cluster, err)) {
        settings.engine.folder = options_text(options, "data");
        status = serve(options, &settings, err);
    }
    ARRAY_FREE(&partitions);
    return status;
}

const struct command serve_command = {
    .name = "serve",
    .summary = "take updates from Kafka and HTTP, and answer queries",
    .description = "Runs the service until SIGTERM or SIGINT. It takes updates from Kafka and over "
                   "HTTP, keeps them in the data folder, and answers queries. --network is needed "
                   "only when the folder is new or the map has changed.",
    .required = {"data"},
    .groups = {&data_group, &network_group, &map_format_group, &kafka_group, &consumer_group,
               &cluster_group, &decode_group, &engine_group, &http_group},
    .examples = {{"Start on a new folder, and take updates over HTTP.",
                  "milepost serve --network city.osm.pbf --data fleet"},
                 {"Consume a topic, and keep 90 days.",
                  "milepost serve --data fleet --kafka broker:9092 --topic vehicles --retain 90d"},
                 {"Serve other machines.",
                  "milepost serve --data fleet --listen 0.0.0.0:8080 --tokens tokens.txt"},
                 {"Be one of two nodes.",
                  "milepost serve --data a --kafka broker:9092 --topic vehicles --partitions 0-3 "
                  "--peer http://b:8080"},
                 {"Take the options from a file.",
                  "milepost serve --config /etc/milepost/milepost.conf"}},
    .run = run_serve,
};
