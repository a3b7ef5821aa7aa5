#include "ingest/decode/decoder.h"

#include <inttypes.h>

#include "base/excerpt.h"
#include "base/pace.h"
#include "ingest/decode/columns.h"

#define DEFAULT_BATCH_SIZE 65536
#define FULL_BATCH_TEXT_BYTES ((size_t)16 << 20)
#define DESCRIBED_ROWS 5

struct decoder *decoder_new(const struct network *network, const struct decode_options *options)
{
    struct decoder *decoder = memory_zeroed(1, sizeof *decoder);
    if (options)
        decoder->options = *options;
    decoder->convention = convention_of(&decoder->options);
    decoder->checker = (struct checker){.network = network, .accepted = {0, TIME_MAX}};
    return decoder;
}

void decoder_free(struct decoder *decoder)
{
    if (!decoder)
        return;
    checker_free(&decoder->checker);
    json_tree_free(&decoder->tree);
    record_free(&decoder->record);
    for (size_t i = 0; i < LINES_AT_ONCE; i++)
        record_free(&decoder->ahead[i]);
    free(decoder);
}

void decoder_accept_times(struct decoder *decoder, struct window times)
{
    decoder->checker.accepted = times;
}

bool decoder_too_long(struct decoder *decoder)
{
    return fault_set(&decoder->fault, REFUSAL_TOO_LARGE,
                     "too long: the limit for one update is %zu bytes", DECODE_MAX_LINE_BYTES);
}

static bool is_canonical(struct text text)
{
    struct text start = TEXT(DECODE_CANONICAL_START);
    return text.size > start.size && memcmp(text.data, start.data, start.size) == 0;
}

/* Gives the record its convention, and returns the options that hold for the text. */
static const struct decode_options *settle_options(const struct decoder *decoder, struct text text,
                                                   struct record *record)
{
    static const struct decode_options none;
    bool canonical = is_canonical(text);
    record->convention = canonical ? convention_of(&none) : decoder->convention;
    return canonical ? &none : &decoder->options;
}

static bool scan_quickly(const struct decoder *decoder, struct text text, struct record *record)
{
    return text.size <= DECODE_MAX_LINE_BYTES &&
           !settle_options(decoder, text, record)->columns[0] && json_scan(text, record);
}

bool decoder_read_json(struct decoder *decoder, struct text text)
{
    struct record *record = &decoder->record;
    if (scan_quickly(decoder, text, record))
        return true;
    if (text.size > DECODE_MAX_LINE_BYTES)
        return decoder_too_long(decoder);
    if (!text_trim(text).size)
        return fault_set(&decoder->fault, REFUSAL_SYNTAX, "the message is %s",
                         text.data ? "empty" : "null (a tombstone)");
    return json_tree_read(&decoder->tree, text, settle_options(decoder, text, record), record,
                          &decoder->fault);
}

static bool add_record(struct decoder *decoder, struct record *record, struct batch *batch)
{
    struct text vehicle;
    struct mark mark;
    if (!record_check(&decoder->checker, record, &vehicle, &mark, &decoder->fault))
        return false;
    batch_add(batch, vehicle, &mark);
    return true;
}

static void refuse(const struct fault *fault, struct text source, int64_t position,
                   struct text input, struct batch *batch)
{
    batch_refuse(batch, fault->refusal,
                 (struct rejection){.source = source,
                                    .position = position,
                                    .reason = text_of(fault->why.message),
                                    .input = input.data ? input : TEXT("")});
}

void decode_message(struct decoder *decoder, struct text message, struct text source,
                    int64_t position, struct batch *batch)
{
    if (!decoder_read_json(decoder, message) || !add_record(decoder, &decoder->record, batch))
        refuse(&decoder->fault, source, position, message, batch);
}

static void describe_fix(struct fix fix, struct buffer *out)
{
    struct point point = point_of(fix.spot);
    buffer_printf(out, "  lon %.7f  lat %.7f", point.lon, point.lat);
    if (fix.heading != FIX_UNKNOWN)
        buffer_printf(out, "  heading %g", fix.heading / 10.0);
    if (fix.accuracy != FIX_UNKNOWN)
        buffer_printf(out, "  accuracy %g m", fix.accuracy / 10.0);
}

static void describe_newest(const struct batch *batch, const struct record *record,
                            struct buffer *out)
{
    static const char *const events[] = {
        [EVENT_ENTER] = "enter", [EVENT_MOVE] = "move", [EVENT_EXIT] = "exit"};
    const struct update *update = &ARRAY_LAST(&batch->updates);
    const struct mark *mark = &update->mark;
    buffer_printf(out, "vehicle \"%s\"  %s", EXCERPT(batch->vehicles.items[update->vehicle]),
                  time_format(mark->time_ms).string);
    if (mark->event == EVENT_FIX)
        describe_fix(mark->fix, out);
    else
        buffer_printf(out, "  %s \"%s\"  pos %g", events[mark->event],
                      EXCERPT(record->values[FIELD_EDGE].text), pos_fraction(mark->pos));
    if (mark->speed != SPEED_UNKNOWN)
        buffer_printf(out, "  speed %.2f m/s", mark->speed / SPEED_SCALE);
    if (mark->route.data)
        buffer_printf(out, "  route of %zu", record->route.count);
    struct tag tag;
    for (struct cursor tags = cursor_over(mark->tags); tags_next(&tags, &tag);)
        buffer_printf(out, "  %s:%s", EXCERPT(tag.key),
                      tag.value.data ? EXCERPT(tag.value) : "null");
}

static void describe_row(const struct output *output, const struct record *added, int64_t line)
{
    struct buffer *out = output->job->description;
    buffer_printf(out, "line %" PRId64 ": ", line);
    if (added)
        describe_newest(&output->batch, added, out);
    else
        buffer_printf(out, "refused: %s", output->decoder->fault.why.message);
    buffer_put_u8(out, '\n');
}

enum err_code output_flush(struct output *output, struct error *err)
{
    if (!output->held)
        return ERR_OK;
    if (output->job->done_bytes)
        *output->job->done_bytes = input_done_bytes(output->input);
    enum err_code code = output->job->deliver(&output->batch, output->job->ctx, err);
    batch_clear(&output->batch);
    output->held = 0;
    return code;
}

/* The record is NULL if the input could not be read. */
static enum err_code add_or_refuse(struct output *output, struct record *record, int64_t line,
                                   struct text input, struct error *err)
{
    const struct decode_job *job = output->job;
    pace_step();
    struct fault *fault = &output->decoder->fault;
    bool added = record && add_record(output->decoder, record, &output->batch);
    if (!added && output->element)
        error_prefix(&fault->why, "element %" PRIu64, output->element);
    if (!added)
        refuse(fault, job->source, line, input, &output->batch);
    if (output->count++ < DESCRIBED_ROWS && job->description)
        describe_row(output, added ? record : NULL, line);
    bool full = ++output->held >= (job->batch_size ? job->batch_size : DEFAULT_BATCH_SIZE) ||
                output->batch.texts.used >= FULL_BATCH_TEXT_BYTES;
    return full ? output_flush(output, err) : ERR_OK;
}

enum err_code output_add(struct output *output, bool is_read, int64_t line, struct text input,
                         struct error *err)
{
    return add_or_refuse(output, is_read ? &output->decoder->record : NULL, line, input, err);
}

enum err_code output_add_json(struct output *output, const struct json_line *lines, size_t count,
                              struct error *err)
{
    struct decoder *decoder = output->decoder;
    bool scanned[LINES_AT_ONCE];
    for (size_t i = 0; i < count; i++)
        if ((scanned[i] = scan_quickly(decoder, lines[i].text, &decoder->ahead[i])))
            record_prefetch(&decoder->checker, &decoder->ahead[i], 0);
    for (size_t i = 0; i < count; i++)
        if (scanned[i])
            record_prefetch(&decoder->checker, &decoder->ahead[i], 1);

    enum err_code code = ERR_OK;
    for (size_t i = 0; i < count && !code; i++) {
        struct json_line line = lines[i];
        code = scanned[i] ? add_or_refuse(output, &decoder->ahead[i], line.number, line.text, err)
                          : output_add(output, decoder_read_json(decoder, line.text), line.number,
                                       line.text, err);
    }
    return code;
}
