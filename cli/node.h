/* A running service: an engine, its HTTP server and perhaps a Kafka consumer and peers. */
#ifndef CLI_NODE_H
#define CLI_NODE_H

#include "api/http/cluster/cluster.h"
#include "cli/command.h"
#include "ingest/kafka/consumer.h"

struct node_settings {
    struct engine_settings engine;
    struct server_settings http;
    struct consumer_settings kafka;  /* unused if it names no brokers */
    struct cluster_settings cluster; /* used if it has peers, or `kafka` has partitions */
};

struct node {
    struct service service;
    struct server *server;
};

/* Finds wrong settings, or an address that is taken, without touching the data folder. */
enum exit_status node_check(const struct node_settings *settings, struct error *err);

/* Holds SIGTERM and SIGINT back for node_await_stop. Call it before any thread is started. */
void node_hold_signals(void);

/* Takes over `map`, which may be NULL as for engine_open. The node must not move, and borrows what
 * the settings point to. On failure nothing is left running. */
enum err_code node_start(struct node *node, const struct node_settings *settings,
                         struct network *map, struct error *err);

/* Returns true once SIGTERM or SIGINT has come, or false after timeout_ms. */
bool node_await_stop(int64_t timeout_ms);

void node_stop(struct node *node);

#endif
