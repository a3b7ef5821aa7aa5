#include "network/formats/features.h"

#define END (-1) /* of the source, or of what could be read of it */

struct walk {
    struct source *source;
    struct cursor piece;
    size_t line, feature_count;
    struct buffer value; /* the last one taken */
    size_t value_line;
    feature_fn *visit; /* NULL while only the CRS is sought */
    void *ctx;
    json_t *crs;
    bool failed;
    struct error *err;
};

static bool fail(struct walk *walk, const char *problem)
{
    if (!walk->failed)
        error_format(walk->err, ERR_INVALID, "line %zu: %s", walk->line, problem);
    walk->failed = true;
    return false;
}

static int peek(struct walk *walk)
{
    if (!cursor_left(&walk->piece)) {
        struct text piece;
        walk->failed = walk->failed || source_next(walk->source, &piece, walk->err);
        if (walk->failed || !piece.size)
            return END;
        walk->piece = cursor_over(piece);
    }
    return (unsigned char)*walk->piece.next;
}

/* The record separator counts as a space: a GeoJSON text sequence has one before each feature. */
static bool is_space(int byte)
{
    return byte == ' ' || byte == '\n' || byte == '\r' || byte == '\t' || byte == 0x1e;
}

static int peek_past_space(struct walk *walk)
{
    int byte;
    for (; is_space(byte = peek(walk)); walk->piece.next++)
        walk->line += byte == '\n';
    return byte;
}

static bool accept(struct walk *walk, char wanted)
{
    bool found = peek_past_space(walk) == wanted;
    walk->piece.next += found;
    return found;
}

static bool expect(struct walk *walk, char wanted)
{
    return accept(walk, wanted) ||
           fail(walk, peek(walk) == END ? "the JSON is cut short"
                                        : "the JSON is malformed: a comma, colon or bracket is "
                                          "missing or out of place");
}

/* How far a value has been followed. */
struct nesting {
    size_t depth;
    bool in_string, escaped, done;
};

/* Follows the value through the piece in hand. Whether it is well-formed is for jansson to say. */
static void follow_value(struct walk *walk, struct nesting *state)
{
    struct nesting at = *state;
    const char *next = walk->piece.next;
    for (; next < walk->piece.end && !at.done; next++) {
        char byte = *next;
        if (at.in_string) {
            at.in_string = at.escaped || byte != '"';
            at.escaped = !at.escaped && byte == '\\';
            at.done = !at.in_string && at.depth == 0;
        } else if (byte == '"') {
            at.in_string = true;
        } else if (byte == '{' || byte == '[') {
            at.depth++;
        } else if (at.depth == 0 && (byte == ',' || byte == '}' || byte == ']' || is_space(byte))) {
            at.done = true;
            break;
        } else if (byte == '}' || byte == ']') {
            at.done = --at.depth == 0;
        } else {
            walk->line += byte == '\n';
        }
    }
    buffer_put_text(&walk->value, cursor_take(&walk->piece, (size_t)(next - walk->piece.next)));
    *state = at;
}

static bool take_value(struct walk *walk)
{
    peek_past_space(walk);
    walk->value.size = 0;
    walk->value_line = walk->line;
    for (struct nesting state = {0}; !state.done;) {
        if (peek(walk) == END)
            return fail(walk, "the JSON is cut short");
        follow_value(walk, &state);
        if (walk->value.size > FEATURE_MAX_SIZE)
            return fail(walk, "one feature is larger than 64 MiB; split it");
    }
    return true;
}

/* The caller owns the value. Returns NULL on failure. */
static json_t *take_json(struct walk *walk)
{
    if (!take_value(walk))
        return NULL;
    json_error_t problem;
    struct text text = buffer_text(&walk->value);
    json_t *value = json_loadb(text.data, text.size, JSON_DECODE_ANY, &problem);
    if (value)
        return value;
    size_t line = walk->value_line + (size_t)(problem.line > 1 ? problem.line - 1 : 0);
    if (text_is_utf8(text))
        error_format(walk->err, ERR_INVALID, "line %zu: the JSON is malformed: %s", line,
                     text_is_utf8(text_of(problem.text)) ? problem.text : "a bad escape");
    else
        error_format(walk->err, ERR_INVALID,
                     "line %zu: the text is not UTF-8; save the file as UTF-8", line);
    walk->failed = true;
    return NULL;
}

static bool visit_feature(struct walk *walk, const json_t *feature, size_t line)
{
    size_t index = walk->feature_count++;
    if (walk->visit(feature, index, walk->ctx, walk->err) == ERR_OK)
        return true;
    error_prefix(walk->err, "feature %zu, at line %zu", index, line);
    walk->failed = true;
    return false;
}

static bool walk_array(struct walk *walk)
{
    if (accept(walk, ']'))
        return true;
    do {
        json_t *feature = walk->visit ? take_json(walk) : NULL;
        bool fine = walk->visit ? feature && visit_feature(walk, feature, walk->value_line)
                                : take_value(walk);
        json_decref(feature);
        if (!fine)
            return false;
    } while (accept(walk, ','));
    return expect(walk, ']');
}

/* Features are walked; any other member is added to `members`. */
static bool walk_member(struct walk *walk, json_t *members)
{
    json_t *key = take_json(walk);
    const char *name = json_string_value(key);
    bool fine = name ? expect(walk, ':') : fail(walk, "the JSON is malformed: a name is missing");
    if (name && fine && strcmp(name, "features") == 0 && accept(walk, '[')) {
        fine = walk_array(walk);
    } else if (name && fine) {
        json_t *value = take_json(walk);
        if (!walk->visit && strcmp(name, "crs") == 0)
            walk->crs = json_incref(value);
        fine = json_object_set_new(members, name, value) == 0;
    }
    json_decref(key);
    return fine && !walk->crs;
}

static bool walk_object(struct walk *walk)
{
    if (accept(walk, '}'))
        return true;
    size_t line = walk->line;
    json_t *members = json_object();
    bool fine;
    do
        fine = walk_member(walk, members);
    while (fine && accept(walk, ','));
    fine = fine && expect(walk, '}');
    /* Features that stand alone have no CRS beside them, so the search for one ends here. */
    if (fine && json_object_get(members, "geometry"))
        fine = walk->visit && visit_feature(walk, members, line);
    json_decref(members);
    return fine;
}

static enum err_code walk_all(struct walk *walk)
{
    walk->line = 1;
    walk->piece = cursor_over(TEXT(""));
    if (source_rewind(walk->source, walk->err))
        return walk->err->code;
    bool going = true;
    while (going && peek_past_space(walk) != END)
        going = accept(walk, '[') ? walk_array(walk) : expect(walk, '{') && walk_object(walk);
    buffer_free(&walk->value);
    return walk->failed ? walk->err->code : ERR_OK;
}

enum err_code features_walk(struct source *source, feature_fn *visit, void *ctx, struct error *err)
{
    return walk_all(&(struct walk){.source = source, .visit = visit, .ctx = ctx, .err = err});
}

enum err_code features_find_crs(struct source *source, json_t **crs, struct error *err)
{
    struct walk walk = {.source = source, .err = err};
    enum err_code code = walk_all(&walk);
    *crs = walk.crs;
    return code;
}
