/* Cuts a stream into JSON objects without parsing them, so that a bad one spoils no other. */
#include "ingest/decode/decoder.h"

/* Files that were joined with cat have a byte-order mark at each seam. */
static struct text without_padding(struct text line)
{
    if (line.size >= UTF8_MARK.size && memcmp(line.data, UTF8_MARK.data, UTF8_MARK.size) == 0)
        line = (struct text){line.data + UTF8_MARK.size, line.size - UTF8_MARK.size};
    while (line.size && json_is_space(line.data[line.size - 1]))
        line.size--;
    return line;
}

/* Takes the next few lines that the window holds whole, and returns how many are not blank. */
static size_t take_lines(struct stream *stream, char line_end, int64_t *taken,
                         struct json_line *lines)
{
    size_t count = 0;
    while (count < LINES_AT_ONCE && stream->unread.size) {
        struct text line = stream->unread;
        const char *end = memchr(line.data, line_end, line.size);
        if (!end && !stream->ended)
            break;
        line.size = end ? (size_t)(end - line.data) : line.size;
        stream_take(stream, line.size + (end != NULL));
        lines[count] = (struct json_line){without_padding(line), ++*taken};
        count += lines[count].text.size > 0;
    }
    return count;
}

enum err_code read_json_lines(struct stream *stream, struct output *output, struct error *err)
{
    output_describe(output, "format: JSON lines\n");
    char line_end = stream_line_end(stream);
    enum err_code code = ERR_OK;
    for (int64_t taken = 0; !code && !(code = stream_refill(stream, err)) && stream->unread.size;) {
        struct json_line lines[LINES_AT_ONCE];
        int64_t before = taken;
        size_t count = take_lines(stream, line_end, &taken, lines);
        if (taken > before) {
            code = output_add_json(output, lines, count, err);
        } else {
            code =
                output_add(output, decoder_too_long(output->decoder), ++taken, stream->unread, err);
            code = code ? code : stream_skip_line(stream, line_end, err);
        }
    }
    return code;
}

/* How far a value has been followed. */
struct nesting {
    int64_t depth, lines;
    bool in_string, escaped;
    bool is_object;
    char previous; /* outside strings, and not white space */
};

static void follow_string(struct nesting *nesting, char character)
{
    /* No string holds a line end, so one that meets it was cut short. */
    if (character == '\n' || (character == '"' && !nesting->escaped))
        nesting->in_string = false;
    nesting->escaped = nesting->in_string && character == '\\' && !nesting->escaped;
}

/* Does the value end before this character? An object that was cut short ends where the next
 * starts: at a brace that no member of it can have. */
static bool ends_before(const struct nesting *nesting, char character)
{
    if (!nesting->previous)
        return false;
    if (nesting->depth == 0)
        return character == ',' || character == ']' || character == '{' || character == '\n';
    return character == '{' && nesting->is_object && nesting->depth == 1 &&
           nesting->previous != ':';
}

/* Sets *size to how much of the text belongs to the value. Returns whether that is its end. */
static bool follow_value(struct nesting *nesting, struct text text, size_t *size)
{
    for (*size = 0; *size < text.size;) {
        char character = text.data[*size];
        if (!nesting->in_string && ends_before(nesting, character))
            return true;
        ++*size;
        nesting->lines += character == '\n';
        if (nesting->in_string) {
            follow_string(nesting, character);
        } else if (!json_is_space(character)) {
            nesting->previous = (char)(character ? character : '?');
            nesting->in_string = character == '"';
            nesting->depth += character == '{' || character == '[';
            if ((character == '}' || character == ']') && --nesting->depth <= 0)
                return true;
        }
    }
    return false;
}

static enum err_code read_value(struct stream *stream, struct output *output, int64_t *line,
                                struct error *err)
{
    struct nesting nesting = {.is_object = stream->unread.data[0] == '{'};
    size_t size;
    bool whole = follow_value(&nesting, stream->unread, &size) || stream->ended;
    struct text value = stream_take(stream, size);
    enum err_code code =
        output_add(output, decoder_read_json(output->decoder, value), *line, value, err);
    while (code == ERR_OK && !whole && (code = stream_fill(stream, err)) == ERR_OK) {
        whole = follow_value(&nesting, stream->unread, &size) || stream->ended;
        stream_take(stream, size);
    }
    *line += nesting.lines;
    return code;
}

enum err_code read_json_values(struct stream *stream, struct output *output, struct error *err)
{
    output_describe(output, "format: JSON\n");
    enum err_code code = ERR_OK;
    int64_t line = 1;
    bool in_array = false;
    while (!code && !(code = stream_refill(stream, err)) && stream->unread.size) {
        char next = stream->unread.data[0];
        bool is_bracket = next == (in_array ? ']' : '[');
        if (is_bracket || next == ',' || json_is_space(next)) {
            stream_take(stream, 1);
            line += next == '\n';
            in_array = in_array != is_bracket;
            output->element = is_bracket ? 0 : output->element;
        } else {
            output->element += in_array;
            code = read_value(stream, output, &line, err);
        }
    }
    if (code != ERR_OK || !in_array)
        return code;
    output->element = 0;
    return output_add(output,
                      fault_set(&output->decoder->fault, REFUSAL_SYNTAX,
                                "the JSON array has no closing ]: the input may be cut short"),
                      line, TEXT(""), err);
}
