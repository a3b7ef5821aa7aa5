/* GPX 1.0 and 1.1: each track point is a fix, and the track's name is its vehicle. */
#include <expat.h>

#include "base/excerpt.h"
#include "ingest/decode/decoder.h"

#define CHUNK_BYTES 65536
#define MAX_DEPTH 64

enum element {
    ELEMENT_OTHER,
    ELEMENT_GPX,
    ELEMENT_TRACK,
    ELEMENT_SEGMENT,
    ELEMENT_POINT,
    ELEMENT_EXTENSIONS,
    ELEMENT_GARMIN,
    ELEMENT_VALUE,
};

static const struct child {
    const char *name;
    enum element parent, element;
    enum field field; /* of a value */
} children[] = {
    {"trk", ELEMENT_GPX, ELEMENT_TRACK, FIELD_COUNT},
    {"name", ELEMENT_TRACK, ELEMENT_VALUE, FIELD_VEHICLE},
    {"trkseg", ELEMENT_TRACK, ELEMENT_SEGMENT, FIELD_COUNT},
    {"trkpt", ELEMENT_SEGMENT, ELEMENT_POINT, FIELD_COUNT},
    {"time", ELEMENT_POINT, ELEMENT_VALUE, FIELD_TIME},
    {"speed", ELEMENT_POINT, ELEMENT_VALUE, FIELD_SPEED},
    {"course", ELEMENT_POINT, ELEMENT_VALUE, FIELD_HEADING},
    {"extensions", ELEMENT_POINT, ELEMENT_EXTENSIONS, FIELD_COUNT},
    {"TrackPointExtension", ELEMENT_EXTENSIONS, ELEMENT_GARMIN, FIELD_COUNT},
    {"speed", ELEMENT_GARMIN, ELEMENT_VALUE, FIELD_SPEED},
    {"course", ELEMENT_GARMIN, ELEMENT_VALUE, FIELD_HEADING},
};

struct gpx {
    XML_Parser parser;
    struct output *output;
    enum element open[MAX_DEPTH];
    size_t depth;
    enum field field; /* of the value that is open */
    struct buffer values[UPDATE_FIELD_COUNT];
    int64_t point_line;
    int64_t progress_byte; /* where the parser last finished anything */
    enum err_code code;
    struct error *err;
};

static void stop(struct gpx *gpx, enum err_code code)
{
    gpx->code = code;
    XML_StopParser(gpx->parser, XML_FALSE);
}

static int64_t current_line(const struct gpx *gpx)
{
    return (int64_t)XML_GetCurrentLineNumber(gpx->parser);
}

static void start_point(struct gpx *gpx, const char **attributes)
{
    gpx->point_line = current_line(gpx);
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++)
        if (field != FIELD_VEHICLE)
            gpx->values[field].size = 0;
    for (; attributes[0]; attributes += 2) {
        if (strcmp(attributes[0], "lon") == 0)
            buffer_put_text(&gpx->values[FIELD_LON], text_of(attributes[1]));
        else if (strcmp(attributes[0], "lat") == 0)
            buffer_put_text(&gpx->values[FIELD_LAT], text_of(attributes[1]));
    }
}

/* What the first point lacks, the rest will lack too. */
static enum err_code check_first_point(const struct record *record, struct error *err)
{
    if (!record->kinds[FIELD_VEHICLE] && !record->convention.vehicle.size)
        return error_set(err, ERR_INVALID, "the track has no name for its vehicle: give --vehicle");
    const struct time_zone *utc;
    struct text time = record->values[FIELD_TIME].text;
    int64_t time_ms;
    bool needs_zone = record->kinds[FIELD_TIME] && !record->convention.zone &&
                      time_zone_find(TEXT("UTC"), &utc, err) == ERR_OK &&
                      time_parse(time, utc, &time_ms, err) == ERR_OK;
    return needs_zone ? time_parse(time, NULL, &time_ms, err) : ERR_OK;
}

static enum err_code end_point(struct gpx *gpx)
{
    struct decoder *decoder = gpx->output->decoder;
    struct record *record = &decoder->record;
    record_clear(record);
    record->convention = decoder->convention;
    record->convention.speed_unit_mps = 1;
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++) {
        struct text value = text_trim(buffer_text(&gpx->values[field]));
        if (value.size)
            record_set(record, field, value);
    }
    if (record->convention.vehicle.size) /* a track's name is often that of the outing */
        record->kinds[FIELD_VEHICLE] = VALUE_ABSENT;
    if (gpx->output->count == 0 && check_first_point(record, gpx->err) != ERR_OK)
        return ERR_INVALID;
    return output_add(gpx->output, true, gpx->point_line, buffer_text(&gpx->values[FIELD_TIME]),
                      gpx->err);
}

static enum element child_of(struct gpx *gpx, enum element parent, const char *name)
{
    for (size_t i = 0; i < COUNT_OF(children); i++) {
        if (children[i].parent == parent && strcmp(children[i].name, name) == 0) {
            gpx->field = children[i].field;
            return children[i].element;
        }
    }
    return ELEMENT_OTHER;
}

static void on_start(void *ctx, const char *name, const char **attributes)
{
    struct gpx *gpx = ctx;
    gpx->progress_byte = XML_GetCurrentByteIndex(gpx->parser);
    name = strchr(name, ':') ? strchr(name, ':') + 1 : name;
    if (gpx->depth == MAX_DEPTH) {
        stop(gpx, error_set(gpx->err, ERR_TOO_LARGE, "the XML nests more than %d deep", MAX_DEPTH));
        return;
    }
    if (gpx->depth == 0 && strcmp(name, "gpx") != 0) {
        stop(gpx, error_set(gpx->err, ERR_INVALID, "this XML is not GPX: it starts with <%s>",
                            EXCERPT(text_of(name))));
        return;
    }
    enum element element =
        gpx->depth ? child_of(gpx, gpx->open[gpx->depth - 1], name) : ELEMENT_GPX;
    gpx->open[gpx->depth++] = element;
    if (element == ELEMENT_TRACK)
        gpx->values[FIELD_VEHICLE].size = 0;
    else if (element == ELEMENT_POINT)
        start_point(gpx, attributes);
    else if (element == ELEMENT_VALUE)
        gpx->values[gpx->field].size = 0;
}

static void on_end(void *ctx, const char *name)
{
    (void)name;
    struct gpx *gpx = ctx;
    if (gpx->code != ERR_OK || gpx->open[--gpx->depth] != ELEMENT_POINT)
        return;
    enum err_code code = end_point(gpx);
    if (code != ERR_OK)
        stop(gpx, code);
}

static void on_text(void *ctx, const char *text, int size)
{
    struct gpx *gpx = ctx;
    gpx->progress_byte = XML_GetCurrentByteIndex(gpx->parser);
    if (gpx->depth && gpx->open[gpx->depth - 1] == ELEMENT_VALUE &&
        gpx->values[gpx->field].size <= DECODE_MAX_LINE_BYTES)
        buffer_put(&gpx->values[gpx->field], text, (size_t)size);
}

/* GPX has no use for entities, and they can blow a small file up. */
static void on_doctype(void *ctx, const char *name, const char *system_id, const char *public_id,
                       int has_declarations)
{
    (void)name, (void)system_id, (void)public_id;
    struct gpx *gpx = ctx;
    if (has_declarations)
        stop(gpx, error_set(gpx->err, ERR_INVALID,
                            "the XML has a DOCTYPE with declarations, "
                            "which GPX does not use: remove it"));
}

/* XML cannot be picked up again after a flaw, but the points before it are good. */
static enum err_code refuse_rest(struct gpx *gpx)
{
    struct fault *fault = &gpx->output->decoder->fault;
    enum XML_Error flaw = XML_GetErrorCode(gpx->parser);
    bool is_read = fault_set(
        fault, REFUSAL_SYNTAX, "the XML cannot be read from here on: %s%s", XML_ErrorString(flaw),
        flaw == XML_ERROR_INVALID_TOKEN ? "; if it is not UTF-8, give --encoding" : "");
    if (gpx->output->count == 0)
        return error_set(gpx->err, ERR_INVALID, "line %lld: %s", (long long)current_line(gpx),
                         fault->why.message);
    return output_add(gpx->output, is_read, current_line(gpx), TEXT(""), gpx->err);
}

static enum err_code parse(struct gpx *gpx, struct stream *stream)
{
    int64_t fed_bytes = 0;
    for (bool last = false; !last;) {
        enum err_code code = stream_refill(stream, gpx->err);
        if (code != ERR_OK)
            return code;
        struct text chunk = stream_take(stream, MIN(stream->unread.size, CHUNK_BYTES));
        last = stream->ended && !stream->unread.size;
        if (XML_Parse(gpx->parser, chunk.data, (int)chunk.size, last) != XML_STATUS_OK)
            return gpx->code ? gpx->code : refuse_rest(gpx);
        fed_bytes += (int64_t)chunk.size;
        if (fed_bytes - gpx->progress_byte > (int64_t)DECODE_MAX_LINE_BYTES)
            return error_set(gpx->err, ERR_TOO_LARGE, "an XML tag is longer than %zu bytes",
                             DECODE_MAX_LINE_BYTES);
    }
    if (gpx->output->count == 0)
        return error_set(gpx->err, ERR_INVALID,
                         "the GPX has no track points; routes and waypoints are not journeys");
    return ERR_OK;
}

enum err_code read_gpx(struct stream *stream, struct output *output, struct error *err)
{
    output_describe(output, "format: GPX\n");
    /* The stream has converted the text already, whatever its declaration says. */
    struct gpx gpx = {.parser = XML_ParserCreate("UTF-8"), .output = output, .err = err};
    if (!gpx.parser)
        return error_set(err, ERR_UNAVAILABLE, "expat cannot start");
    XML_SetUserData(gpx.parser, &gpx);
    XML_SetElementHandler(gpx.parser, on_start, on_end);
    XML_SetCharacterDataHandler(gpx.parser, on_text);
    XML_SetStartDoctypeDeclHandler(gpx.parser, on_doctype);
    stream_take(stream, (size_t)(text_trim(stream->unread).data - stream->unread.data));
    enum err_code code = parse(&gpx, stream);
    XML_ParserFree(gpx.parser);
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++)
        buffer_free(&gpx.values[field]);
    return code;
}
