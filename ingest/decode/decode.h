/* Users' bytes become batches of updates. A bad line or message is refused in the batch, with its
 * place and reason, and never stops the rest. docs/updates.md and docs/files.md have the formats.
 */
#ifndef INGEST_DECODE_DECODE_H
#define INGEST_DECODE_DECODE_H

#include "base/time_parse.h"
#include "ingest/batch.h"
#include "network/network.h"

/* JSON that starts like this was written by a node, from an update that it had already decoded. No
 * option applies to it a second time. */
#define DECODE_CANONICAL_START "{\"milepost\":1"

#define DECODE_MAX_LINE_BYTES ((size_t)1 << 20) /* a line, row, array element or message */
#define DECODE_MAX_ID_BYTES 256
#define DECODE_MAX_ROUTE_EDGES 10000
#define DECODE_MAX_TAGS 32 /* in one update */
#define DECODE_MAX_TAG_KEY_BYTES 64
#define DECODE_MAX_TAG_VALUE_BYTES 256
#define DECODE_MAX_SPEED_MPS 300
#define DECODE_MAX_COLUMNS 512
#define DECODE_MAX_GZIP_RATIO 200 /* unpacked to packed, beyond the first 16 MiB */

/* What settles input that could be read in several ways. Zeroed options settle nothing. They hold
 * no borrowed memory, so they may be copied. */
struct decode_options {
    const struct time_zone *zone; /* of times with no offset */
    enum date_format date_format;
    char columns[1024];                    /* see docs/files.md */
    char vehicle[DECODE_MAX_ID_BYTES + 1]; /* for updates that name none */
    double speed_unit_mps;                 /* one unit of the input's speeds */
    char encoding[32];                     /* of text that is not Unicode */
};

/* The options by name, for command lines and query parameters alike. */
struct decode_option {
    const char *name, *value, *help; /* "timezone", "ZONE", "the zone of times that have none" */
};

#define DECODE_OPTION_COUNT 6

/* timezone, date-format, columns, vehicle, speed-unit, encoding. */
extern const struct decode_option decode_option_list[DECODE_OPTION_COUNT];

/* An underscore in the name stands for a hyphen. Gives ERR_NOT_FOUND for a name that is not in the
 * list, and ERR_INVALID for a wrong value. */
enum err_code decode_option_set(struct decode_options *options, struct text name, struct text value,
                                struct error *err);

/* One thread at a time. Cheap enough to make one for each request. */
struct decoder;

/* Borrows the network and copies the options, which may be NULL. With no network, as in a dry run,
 * every edge id passes. It accepts any time until decoder_accept_times. */
struct decoder *decoder_new(const struct network *network, const struct decode_options *options);

/* Accepts NULL. */
void decoder_free(struct decoder *decoder);

/* Pass engine_accepted_times, and again whenever time has moved on: before each batch, say. */
void decoder_accept_times(struct decoder *decoder, struct window times);

/* Adds one JSON object, such as a Kafka message, to the batch as one update or one refusal. NULL
 * data is a tombstone. The source and the position go into the refusal. */
void decode_message(struct decoder *decoder, struct text message, struct text source,
                    int64_t position, struct batch *batch);

/* Fills up to `capacity` bytes, and sets *size to 0 at the end. */
typedef enum err_code decode_read_fn(char *bytes, size_t capacity, size_t *size, void *ctx,
                                     struct error *err);

/* Takes a batch that is not empty. It may swap the batch for another; the decoder clears whichever
 * it finds there afterwards. A failure ends the decoding with that error. */
typedef enum err_code decode_deliver_fn(struct batch *batch, void *ctx, struct error *err);

/* A file or a request's body: JSON lines, a JSON array, CSV, TSV or GPX, perhaps gzipped. */
struct decode_job {
    struct text source;   /* named in refusals, whose position is the line, from 1 */
    struct text body;     /* all the bytes, unless there is a `read` */
    decode_read_fn *read; /* for a stream of any size */
    decode_deliver_fn *deliver;
    void *ctx;            /* for both */
    size_t batch_size;    /* updates and refusals in a full batch; 0 for 65,536 */
    uint64_t max_bytes;   /* once unpacked; 0 for no limit */
    uint64_t *done_bytes; /* if not NULL, set before each delivery: about how many are decoded */
    struct buffer *description; /* if not NULL, gets lines that tell how the first rows were read */
};

/* Finds the format from the content, and delivers batches as they fill. Empty input delivers
 * nothing. Input that is in no known format, or is ambiguous, gives ERR_INVALID before anything is
 * delivered, with a message that names the option that settles it. A damaged gzip stream
 * (ERR_INVALID), passing a limit on the whole (ERR_TOO_LARGE) and a failed read end the job where
 * they are met. */
enum err_code decode_all(struct decoder *decoder, const struct decode_job *job, struct error *err);

#endif
