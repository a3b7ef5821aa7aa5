/* What the readers of the formats share: a decoder, and a job's way from records to batches. */
#ifndef INGEST_DECODE_DECODER_H
#define INGEST_DECODE_DECODER_H

#include "ingest/decode/json.h"
#include "ingest/decode/stream.h"

#define LINES_AT_ONCE 16

struct decoder {
    struct decode_options options;
    struct convention convention; /* of the options */
    struct checker checker;
    struct json_tree tree;
    struct record record; /* the one in hand */
    struct fault fault;   /* why it is refused */
    struct record ahead[LINES_AT_ONCE];
};

/* Fills the decoder's record, or else its fault. */
bool decoder_read_json(struct decoder *decoder, struct text text);

/* Fills the decoder's fault, and returns false. */
bool decoder_too_long(struct decoder *decoder);

struct output {
    struct decoder *decoder;
    const struct decode_job *job;
    const struct input *input;
    struct batch batch;
    size_t held;      /* updates and refusals in the batch */
    uint64_t count;   /* the same in the whole job */
    uint64_t element; /* of a JSON array, from 1; else 0 */
};

/* Checks and adds the decoder's record if `is_read`, else refuses the input with the decoder's
 * fault. Delivers the batch if that fills it, and fails only if that does. */
enum err_code output_add(struct output *output, bool is_read, int64_t line, struct text input,
                         struct error *err);

struct json_line {
    struct text text;
    int64_t number;
};

/* Reads and adds up to LINES_AT_ONCE lines. All are scanned before any is checked, so that the
 * waits for their edges overlap. */
enum err_code output_add_json(struct output *output, const struct json_line *lines, size_t count,
                              struct error *err);

/* Delivers what is left. */
enum err_code output_flush(struct output *output, struct error *err);

/* Adds to the job's description, if it wants one. */
#define output_describe(output, ...)                                                               \
    ((output)->job->description ? buffer_printf((output)->job->description, __VA_ARGS__) : (void)0)

/* Each reads a format to the end of the stream. */
enum err_code read_json_lines(struct stream *stream, struct output *output, struct error *err);
enum err_code read_json_values(struct stream *stream, struct output *output, struct error *err);
enum err_code read_table(struct stream *stream, struct output *output, struct error *err);
enum err_code read_gpx(struct stream *stream, struct output *output, struct error *err);

#endif
