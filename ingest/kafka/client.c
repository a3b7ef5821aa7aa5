#include "ingest/kafka/client.h"

#include <stdlib.h>
#include <syslog.h>
#include <time.h>

#include "base/clock.h"
#include "base/log.h"
#include "base/memory.h"
#include "base/text.h"

#define MAX_TOPIC_NAME_SIZE 249
#define CLOSE_TIMEOUT_S 2

/* librdkafka holds back repeats of a failure for 30 s, so one is current for a little longer. */
#define FAILURE_CURRENT_S 45

static void on_log(const rd_kafka_t *handle, int level, const char *facility, const char *message)
{
    (void)handle;
    if (level == LOG_DEBUG) /* only if the user asked for it, with the property `debug` */
        log_info("kafka: %s: %s", facility, message);
    else if (level > LOG_WARNING || !strcmp(facility, "FAIL") || !strcmp(facility, "CONFWARN") ||
             !strcmp(facility, "OFFSET") || !strcmp(facility, "COMMITFAIL"))
        log_debug("kafka: %s", message); /* we report these ourselves, once and with advice */
    else
        log_warning("kafka: %s", message);
}

static void on_error(rd_kafka_t *handle, int failure, const char *reason, void *ctx)
{
    (void)handle;
    struct client *client = ctx;
    client->disconnected = true;
    if (failure == RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN)
        return; /* a summary, which would hide the cause */

    /* Without its timings, a failure reads the same each time and is logged once. */
    const char *timings = strstr(reason, " (after ");
    int size = (int)(timings ? (size_t)(timings - reason) : strlen(reason));
    pthread_mutex_lock(&client->lock);
    error_format(&client->last_failure, ERR_UNAVAILABLE, "%.*s", size, reason);
    client->last_failure_s = clock_steady_s();
    pthread_mutex_unlock(&client->lock);
}

static enum err_code check_names(const struct kafka_topic *topic, struct error *err)
{
    static const char allowed[] = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
                                  "0123456789._-";
    if (!topic->brokers || !*topic->brokers)
        return error_set(err, ERR_INVALID, "no Kafka broker is named; give HOST:PORT");
    size_t size = topic->name ? strlen(topic->name) : 0;
    if (size == 0 || size > MAX_TOPIC_NAME_SIZE || strspn(topic->name, allowed) != size)
        return error_set(err, ERR_INVALID,
                         "a Kafka topic's name is 1 to %d letters, digits, '.', '_' and '-'",
                         MAX_TOPIC_NAME_SIZE);
    return ERR_OK;
}

/* Ignores a property that this version of librdkafka does not have. */
static void set_own(rd_kafka_conf_t *conf, const struct property *properties)
{
    for (; properties->name; properties++)
        rd_kafka_conf_set(conf, properties->name, properties->value, NULL, 0);
}

static void warn_if_fixed(const char *name, const char *value, const struct property *fixed)
{
    for (; fixed->name; fixed++)
        if (!strcmp(name, fixed->name) && strcmp(value, fixed->value) != 0)
            log_warning("kafka: the property %s is ignored; it is always %s", name, fixed->value);
}

/* librdkafka's own message is left out, since it quotes the value. */
static enum err_code set_users(rd_kafka_conf_t *conf, const char *property,
                               const struct property *fixed, struct error *err)
{
    char name[128];
    size_t size = strcspn(property, "=");
    if (!property[size] || size >= sizeof name)
        return error_set(err, ERR_INVALID, "a Kafka property is written -X name=value");
    snprintf(name, sizeof name, "%.*s", (int)size, property);
    const char *value = property + size + 1;
    warn_if_fixed(name, value, fixed);

    rd_kafka_conf_res_t result = rd_kafka_conf_set(conf, name, value, NULL, 0);
    if (result == RD_KAFKA_CONF_OK)
        return ERR_OK;
    return error_set(
        err, ERR_INVALID, "-X %s: librdkafka %s %s; its CONFIGURATION.md lists the properties",
        name, rd_kafka_version_str(),
        result == RD_KAFKA_CONF_UNKNOWN ? "has no such property" : "does not take this value");
}

static enum err_code configure(rd_kafka_conf_t *conf, const struct kafka_topic *topic,
                               const struct client_role *role, struct error *err)
{
    set_own(conf, (struct property[]){{"bootstrap.servers", topic->brokers},
                                      {"client.id", "milepost"},
                                      {"reconnect.backoff.max.ms", "1000"},
                                      {"socket.keepalive.enable", "true"},
                                      {"socket.nagle.disable", "true"},
                                      {0}});
    set_own(conf, role->defaults);
    for (size_t i = 0; i < topic->property_count; i++)
        if (set_users(conf, topic->properties[i], role->fixed, err))
            return err->code;
    set_own(conf, role->fixed);
    rd_kafka_conf_set_log_cb(conf, on_log);
    rd_kafka_conf_set_error_cb(conf, on_error);
    if (role->on_delivery)
        rd_kafka_conf_set_dr_msg_cb(conf, role->on_delivery);
    return ERR_OK;
}

enum err_code client_open(struct client *client, const struct kafka_topic *topic,
                          const struct client_role *role, struct error *err)
{
    if (check_names(topic, err))
        return err->code;
    *client = (struct client){.lock = PTHREAD_MUTEX_INITIALIZER};
    rd_kafka_conf_t *conf = rd_kafka_conf_new();
    rd_kafka_conf_set_opaque(conf, client);
    if (configure(conf, topic, role, err)) {
        rd_kafka_conf_destroy(conf);
        return err->code;
    }
    char reason[400];
    client->handle = rd_kafka_new(role->type, conf, reason, sizeof reason);
    if (!client->handle) {
        rd_kafka_conf_destroy(conf);
        return error_set(err, ERR_INVALID, "the Kafka properties cannot be used: %s", reason);
    }
    client->topic = rd_kafka_topic_new(client->handle, topic->name, NULL);
    if (!client->topic) {
        error_format(err, ERR_INVALID, "the Kafka topic's properties cannot be used: %s",
                     rd_kafka_err2str(rd_kafka_last_error()));
        rd_kafka_destroy(client->handle);
        return ERR_INVALID;
    }
    client->brokers = memory_copy_string(topic->brokers);
    client->topic_name = memory_copy_string(topic->name);
    return ERR_OK;
}

static void *destroy_handle(void *handle)
{
    rd_kafka_destroy_flags(handle, RD_KAFKA_DESTROY_F_NO_CONSUMER_CLOSE);
    return NULL;
}

/* librdkafka waits without limit for a name lookup, and can hang after a topic's deletion. It
 * holds nothing that we need, so it is left behind if it is slow. */
static void destroy_in_time(rd_kafka_t *handle)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, destroy_handle, handle)) {
        destroy_handle(handle);
        return;
    }
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_sec += CLOSE_TIMEOUT_S;
    if (pthread_timedjoin_np(thread, NULL, &deadline)) {
        log_debug("kafka: the client did not close in time");
        pthread_detach(thread);
    }
}

void client_close(struct client *client)
{
    rd_kafka_topic_destroy(client->topic);
    destroy_in_time(client->handle);
    pthread_mutex_destroy(&client->lock);
    free(client->brokers);
    free(client->topic_name);
}

static enum err_code explain_silence(struct client *client, struct error *err)
{
    pthread_mutex_lock(&client->lock);
    bool known =
        client->last_failure.code && clock_steady_s() - client->last_failure_s < FAILURE_CURRENT_S;
    error_format(err, ERR_UNAVAILABLE, "no answer from the Kafka brokers at %s%s%s",
                 client->brokers, known ? ": " : "", known ? client->last_failure.message : "");
    pthread_mutex_unlock(&client->lock);
    return ERR_UNAVAILABLE;
}

enum err_code client_explain(struct client *client, rd_kafka_resp_err_t failure, struct error *err)
{
    switch (failure) {
    case RD_KAFKA_RESP_ERR_UNKNOWN_TOPIC_OR_PART:
    case RD_KAFKA_RESP_ERR__UNKNOWN_TOPIC:
    case RD_KAFKA_RESP_ERR__UNKNOWN_PARTITION:
        return error_set(err, ERR_NOT_FOUND,
                         "the Kafka topic %s does not exist; create it, or check its name",
                         client->topic_name);
    case RD_KAFKA_RESP_ERR__TRANSPORT:
    case RD_KAFKA_RESP_ERR__ALL_BROKERS_DOWN:
    case RD_KAFKA_RESP_ERR__TIMED_OUT:
    case RD_KAFKA_RESP_ERR__TIMED_OUT_QUEUE:
    case RD_KAFKA_RESP_ERR__MSG_TIMED_OUT:
        return explain_silence(client, err);
    default:
        return error_set(err, ERR_UNAVAILABLE, "the Kafka topic %s: %s", client->topic_name,
                         rd_kafka_err2str(failure));
    }
}
