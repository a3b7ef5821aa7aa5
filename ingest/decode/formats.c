/* Tells the formats apart by their content, since a body has no name and a name may be wrong. */
#include "base/spares.h"
#include "ingest/decode/decoder.h"

#define SNIFFED_LINES 20

typedef enum err_code format_reader_fn(struct stream *stream, struct output *output,
                                       struct error *err);

static enum err_code refuse_binary(struct text text, struct error *err)
{
    static const struct {
        struct text magic;
        const char *advice;
    } kinds[] = {
        {{"PK\3\4", 4}, "a ZIP archive or an Excel workbook: unpack it, or save the sheet as CSV"},
        {{"\xd0\xcf\x11\xe0", 4}, "an Excel workbook: save the sheet as CSV"},
        {{"\x28\xb5\x2f\xfd", 4}, "packed with zstd: unpack it, or use gzip"},
        {{"\xfd\x37zXZ", 5}, "packed with xz: unpack it, or use gzip"},
        {{"BZh9", 4}, "packed with bzip2: unpack it, or use gzip"},
        {{"\x1f\x8b", 2}, "gzipped twice: unpack it once"},
        {{"PAR1\x15", 5}, "a Parquet file: export it as CSV"},
    };
    for (size_t i = 0; i < COUNT_OF(kinds); i++)
        if (text_equal((struct text){text.data, MIN(text.size, kinds[i].magic.size)},
                       kinds[i].magic))
            return error_set(err, ERR_INVALID, "this is %s", kinds[i].advice);
    return ERR_OK;
}

/* Is the bracket followed by one of these, or by nothing? A title or a GUID may start with one
 * too. */
static bool opens(struct text text, char bracket, const char *followers)
{
    if (!text.size || text.data[0] != bracket)
        return false;
    text = text_trim((struct text){text.data + 1, text.size - 1});
    return !text.size || strchr(followers, text.data[0]);
}

static bool opens_object(struct text text)
{
    return opens(text, '{', "\"'}");
}

static format_reader_fn *reader_for(const struct stream *stream)
{
    char line_end = stream_line_end(stream);
    struct text rest = text_trim(stream->unread);
    if (!rest.size)
        return read_json_lines;
    if (rest.data[0] == '<')
        return read_gpx;
    if (opens(rest, '[', "{[]\"-0123456789n"))
        return read_json_values;
    if (opens_object(rest)) {
        /* An object that goes on in its second line is laid out for people. */
        struct text first = text_trim(text_split(&rest, line_end));
        bool goes_on = first.data[first.size - 1] != '}' && text_trim(rest).size &&
                       text_trim(rest).data[0] == '"';
        return goes_on ? read_json_values : read_json_lines;
    }
    for (int i = 0; i < SNIFFED_LINES && rest.data; i++)
        if (opens_object(text_trim(text_split(&rest, line_end))))
            return read_json_lines;
    return read_table;
}

enum err_code decode_all(struct decoder *decoder, const struct decode_job *job, struct error *err)
{
    struct input input;
    struct output output = {.decoder = decoder, .job = job, .input = &input};
    if (job->body.size >= SPARE_LEAST_USE_BYTES)
        output.batch = batch_new_large();
    enum err_code code = input_open(&input, job, decoder->options.encoding, err);
    if (code == ERR_OK)
        code = refuse_binary(input.text->unread, err);
    if (code == ERR_OK) {
        output_describe(&output, "text: %s%s\n", input.encoding[0] ? input.encoding : "UTF-8",
                        input.gzipped ? ", gzipped" : "");
        code = reader_for(input.text)(input.text, &output, err);
    }
    if (code == ERR_OK)
        code = output_flush(&output, err);
    input_close(&input);
    batch_free(&output.batch);
    return code;
}
