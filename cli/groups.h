/* The groups of options that commands share, each with the function that turns it into settings.
 * Settings borrow their strings from the options. A failure is a wrong call, unless it says not. */
#ifndef CLI_GROUPS_H
#define CLI_GROUPS_H

#include "api/http/server.h"
#include "cli/options.h"
#include "ingest/decode/decode.h"
#include "ingest/kafka/topic.h"
#include "network/load.h"

/* --network, and how to read a map file. */
extern const struct option_group network_group, map_format_group;
struct load_options map_format_from(const struct options *options);

/* Needs both groups. Loads --network and logs what it found, or sets *out to NULL if there is no
 * such option. A failure is no wrong call. */
enum err_code network_from(const struct options *options, struct network **out, struct error *err);

/* --data. */
extern const struct option_group data_group;

/* How history is kept, and how far predictions reach. The folder is left for the caller to set. */
extern const struct option_group engine_group;
enum err_code engine_settings_from(const struct options *options, struct engine_settings *out,
                                   struct error *err);

/* --kafka, --topic and -X. Without Kafka, out->brokers is NULL. */
extern const struct option_group kafka_group;
enum err_code kafka_topic_from(const struct options *options, struct kafka_topic *out,
                               struct error *err);

/* --listen, access and limits. The time zone is left for the caller to set. */
extern const struct option_group http_group;
struct server_settings server_settings_from(const struct options *options);

/* --timezone, and whatever else settles how updates are read. */
extern const struct option_group decode_group;
enum err_code decode_options_from(const struct options *options, struct decode_options *out,
                                  struct error *err);

#endif
