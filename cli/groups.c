#include "cli/groups.h"

#include <ctype.h>
#include <inttypes.h>

#include "base/log.h"

#define MIB (INT64_C(1) << 20)

const struct option_group network_group = {
    "Roads",
    (const struct option_spec[]){
        {"network", 0, OPTION_PATH, "FILE",
         .help = "The map: OSM PBF, OSM XML, GeoJSON or SUMO, gzipped or not."},
        {0},
    },
};

const struct option_group map_format_group = {
    "Reading the map",
    (const struct option_spec[]){
        {"properties", 0, OPTION_TEXT, "NAMES",
         .help = "A GeoJSON file's own property names, such as id=ID,oneway=Direction."},
        {"crs", 0, OPTION_TEXT, "CRS",
         .help = "The coordinate system of the map, such as EPSG:2223, if it is not WGS84."},
        {0},
    },
};

struct load_options map_format_from(const struct options *options)
{
    return (struct load_options){.properties = options_text(options, "properties"),
                                 .crs = options_text(options, "crs")};
}

enum err_code network_from(const struct options *options, struct network **out, struct error *err)
{
    const char *path = options_text(options, "network");
    *out = NULL;
    if (!path)
        return ERR_OK;

    double start_s = clock_steady_s();
    struct load_options format = map_format_from(options);
    struct load_report report;
    if (network_load(path, &format, out, &report, err))
        return err->code;
    log_info("read %" PRIu32 " edges from %s (%s) in %.2f s", network_edge_count(*out), path,
             report.format, clock_steady_s() - start_s);
    for (size_t i = 0; i < report.warning_count; i++)
        log_warning("%s: %s", path, report.warnings[i]);
    return ERR_OK;
}

const struct option_group data_group = {
    "Data",
    (const struct option_spec[]){
        {"data", 0, OPTION_PATH, "DIR", .help = "The folder that holds the history."},
        {0},
    },
};

const struct option_group engine_group = {
    "History and prediction",
    (const struct option_spec[]){
        {"clock", 0, OPTION_CHOICE, "wall|feed", "wall",
         .help = "What now is: the wall clock, or the newest update's time, as suits a replay."},
        {"index", 0, OPTION_CHOICE, "auto|interval|priority|ordered", "auto",
         .help = "The structure for each edge's history in the files written from now on."},
        {"retain", 0, OPTION_DURATION, "DURATION", .min = SECOND_MS,
         .help = "Drop history older than this, such as 90d. Without it, all is kept."},
        {"head-size", 0, OPTION_SIZE, "SIZE", "96M", 1024, 2048 * MIB,
         "How much recent history is held in memory before it is written as a segment."},
        {"stale-after", 0, OPTION_DURATION, "DURATION", "10m", 1, 30 * DAY_MS,
         "A vehicle that is silent for longer is not predicted."},
        {"horizon", 0, OPTION_DURATION, "DURATION", "60m", 0, DAY_MS,
         "How far past now predictions reach."},
        {0},
    },
};

enum err_code engine_settings_from(const struct options *options, struct engine_settings *out,
                                   struct error *err)
{
    /* Someone who means 30 days must not be left with 30 seconds of history. */
    const char *retain = options_text(options, "retain");
    if (retain && isdigit((unsigned char)retain[strlen(retain) - 1]))
        return error_set(err, ERR_INVALID, "--retain needs a unit, such as %.20sd for days",
                         retain);

    *out = engine_defaults();
    out->feed_clock = options_number(options, "clock") == 1;
    out->index = (enum index_kind)options_number(options, "index");
    out->retain_ms = options_number(options, "retain");
    out->head_bytes = (size_t)options_number(options, "head-size");
    out->motion.stale_after_ms = options_number(options, "stale-after");
    out->motion.horizon_ms = options_number(options, "horizon");
    return ERR_OK;
}

const struct option_group kafka_group = {
    "Kafka",
    (const struct option_spec[]){
        {"kafka", 0, OPTION_TEXT, "BROKERS", .help = "The brokers: HOST:PORT,HOST:PORT..."},
        {"topic", 0, OPTION_TEXT, "NAME", .help = "The topic of the updates."},
        {"kafka-property", 'X', OPTION_LIST, "NAME=VALUE",
         .help = "Any librdkafka property, such as those for TLS and SASL."},
        {0},
    },
};

enum err_code kafka_topic_from(const struct options *options, struct kafka_topic *out,
                               struct error *err)
{
    struct strings properties = options_list(options, "kafka-property");
    *out = (struct kafka_topic){.brokers = options_text(options, "kafka"),
                                .name = options_text(options, "topic"),
                                .properties = properties.items,
                                .property_count = properties.count};
    if (out->brokers && !out->name)
        return error_set(err, ERR_INVALID, "--kafka needs --topic NAME");
    if (!out->brokers && (out->name || properties.count))
        return error_set(err, ERR_INVALID, "%s needs --kafka BROKERS",
                         out->name ? "--topic" : "-X");
    return ERR_OK;
}

const struct option_group http_group = {
    "HTTP",
    (const struct option_spec[]){
        {"listen", 0, OPTION_TEXT, "HOST:PORT", "127.0.0.1:8080",
         .help = "Where to serve; port 0 takes a free one. Beyond loopback it needs --tokens or "
                 "--no-auth."},
        {"tokens", 0, OPTION_PATH, "FILE",
         .help = "Ask for bearer tokens. Each line is read, write or admin, then a token."},
        {"no-auth", 0, OPTION_FLAG, .help = "Let anyone who can connect read, write and erase."},
        {"tls-cert", 0, OPTION_PATH, "FILE", .help = "Serve HTTPS with this PEM certificate."},
        {"tls-key", 0, OPTION_PATH, "FILE", .help = "The certificate's PEM key."},
        {"allow-origin", 0, OPTION_TEXT, "ORIGINS",
         .help = "Other sites whose pages may call, separated by commas."},
        {"allow-host", 0, OPTION_TEXT, "NAMES",
         .help = "Host names that a server without tokens goes by, separated by commas."},
        {"tiles", 0, OPTION_TEXT, "URL",
         .help = "Background tiles for the map, such as https://example.org/{z}/{x}/{y}.png."},
        {"map-credit", 0, OPTION_TEXT, "TEXT",
         .help = "Whom the map credits for its roads and tiles."},
        {"max-connections", 0, OPTION_INTEGER, "N", "2048", 1, 100000, "Connections open at once."},
        {"max-body", 0, OPTION_SIZE, "SIZE", "64M", 1, 1024 * MIB,
         "The largest request body, also once unpacked."},
        {"query-timeout", 0, OPTION_DURATION, "DURATION", "30s", 1, DAY_MS,
         "The time allowed for working out one answer."},
        {"client-timeout", 0, OPTION_DURATION, "DURATION", "60s", 1, DAY_MS,
         "The time allowed for a client to send a request, or to stay idle."},
        {0},
    },
};

struct server_settings server_settings_from(const struct options *options)
{
    struct server_settings settings = server_defaults();
    settings.listen = options_text(options, "listen");
    settings.tokens_file = options_text(options, "tokens");
    settings.no_auth = options_flag(options, "no-auth");
    settings.tls_certificate = options_text(options, "tls-cert");
    settings.tls_key = options_text(options, "tls-key");
    settings.allowed_origins = options_text(options, "allow-origin");
    settings.allowed_hosts = options_text(options, "allow-host");
    settings.tiles = options_text(options, "tiles");
    settings.map_credit = options_text(options, "map-credit");
    settings.max_connections = (unsigned)options_number(options, "max-connections");
    settings.max_body_bytes = (size_t)options_number(options, "max-body");
    settings.query_timeout_ms = options_number(options, "query-timeout");
    settings.client_timeout_ms = options_number(options, "client-timeout");
    return settings;
}

static struct option_spec decode_specs[DECODE_OPTION_COUNT + 1];
const struct option_group decode_group = {"Reading updates", decode_specs};

/* The decoder lists its own options, because a request may set them too. */
__attribute__((constructor)) static void list_decode_specs(void)
{
    for (size_t i = 0; i < DECODE_OPTION_COUNT; i++) {
        const struct decode_option *option = &decode_option_list[i];
        decode_specs[i] = (struct option_spec){.name = option->name,
                                               .kind = OPTION_TEXT,
                                               .value = option->value,
                                               .help = option->help};
    }
}

enum err_code decode_options_from(const struct options *options, struct decode_options *out,
                                  struct error *err)
{
    *out = (struct decode_options){0};
    for (const struct option_spec *spec = decode_specs; spec->name; spec++) {
        const char *value = options_text(options, spec->name);
        if (value && decode_option_set(out, text_of(spec->name), text_of(value), err))
            return error_prefix(err, "--%s", spec->name);
    }
    return ERR_OK;
}
