/* jansson turns numbers into doubles and refuses integers beyond 64 bits, but an id or a time means
 * its digits. So jansson sees a masked copy, in which each number is replaced by its offset in the
 * original text. */
#include <jansson.h>

#include "base/excerpt.h"
#include "ingest/decode/columns.h"
#include "ingest/decode/json.h"

/* Python writes these where a number should be. They pass as far as the field that holds them, so
 * that the refusal can name it. */
static const char *scan_non_number(const char *next, const char *end)
{
    static const struct text words[] = {{"NaN", 3}, {"Infinity", 8}, {"-Infinity", 9}};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if ((size_t)(end - next) >= words[i].size && !memcmp(next, words[i].data, words[i].size))
            return next + words[i].size;
    return NULL;
}

static const char *skip_string(const char *next, const char *end)
{
    for (next++; next < end && *next != '"'; next++)
        if (*next == '\\' && next + 1 < end)
            next++;
    return next < end ? next + 1 : end;
}

/* Returns false if a number is malformed. The spaces keep a mask apart from stray neighbours. */
static bool mask_numbers(struct text text, struct buffer *masked)
{
    const char *end = text.data + text.size, *copied = text.data;
    masked->size = 0;
    for (const char *next = text.data; next < end;) {
        if (*next != '-' && *next != 'N' && *next != 'I' && !is_digit(*next)) {
            next = *next == '"' ? skip_string(next, end) : next + 1;
            continue;
        }
        struct decimal number;
        const char *after = json_number_scan(next, end, &number);
        if (!after && !(after = scan_non_number(next, end)))
            return false;
        buffer_put(masked, copied, (size_t)(next - copied));
        buffer_printf(masked, " %td ", next - text.data);
        next = copied = after;
    }
    buffer_put(masked, copied, (size_t)(end - copied));
    return true;
}

static bool opens_object(struct text text)
{
    text = text_trim(text);
    return text.size && text.data[0] == '{';
}

static bool load(struct json_tree *tree, struct text text)
{
    json_decref(tree->root);
    tree->root = NULL;
    tree->text = text;
    if (opens_object(text) && mask_numbers(text, &tree->masked))
        tree->root = json_loadb(tree->masked.data, tree->masked.size, 0, NULL);
    return tree->root != NULL;
}

/* Parses again without the mask, for a message about the text as it was sent. */
static bool explain(const struct json_tree *tree, struct fault *fault)
{
    if (!opens_object(tree->text))
        return fault_set(fault, REFUSAL_SYNTAX, "an update must be one JSON object");
    json_error_t error = {.text = "stray bytes"};
    json_decref(json_loadb(tree->text.data, tree->text.size, JSON_DECODE_INT_AS_REAL, &error));
    if (json_error_code(&error) == json_error_invalid_utf8)
        return fault_set(fault, REFUSAL_SYNTAX,
                         "not valid JSON: byte %d is not UTF-8; for a file, give --encoding",
                         error.position + 1);
    return fault_set(fault, REFUSAL_SYNTAX, "not valid JSON at byte %d: %s", error.position,
                     EXCERPT(text_of(error.text)));
}

static enum value_kind read_scalar(const struct json_tree *tree, const json_t *json,
                                   struct value *value)
{
    if (!json || json_is_null(json))
        return VALUE_ABSENT;
    if (json_is_string(json)) {
        value->text = (struct text){json_string_value(json), json_string_length(json)};
        return VALUE_STRING;
    }
    if (!json_is_integer(json))
        return VALUE_OTHER;
    const char *start = tree->text.data + json_integer_value(json);
    const char *end = json_number_scan(start, tree->text.data + tree->text.size, &value->number);
    if (!end)
        return VALUE_OTHER;
    value->text = (struct text){start, (size_t)(end - start)};
    return VALUE_NUMBER;
}

static enum value_kind read_route(const struct json_tree *tree, const json_t *array,
                                  struct record *record)
{
    for (size_t i = 0; i < json_array_size(array); i++) {
        struct value id;
        enum value_kind kind = read_scalar(tree, json_array_get(array, i), &id);
        if (kind != VALUE_STRING && (kind != VALUE_NUMBER || !is_integer(id.text)))
            return VALUE_OTHER;
        ARRAY_PUSH(&record->route, id.text);
    }
    return VALUE_MEMBERS;
}

static enum value_kind read_tags(const struct json_tree *tree, json_t *object,
                                 struct record *record)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        struct value value = {0};
        enum value_kind kind = read_scalar(tree, json_object_iter_value(at), &value);
        if (kind != VALUE_STRING && kind != VALUE_ABSENT)
            return VALUE_OTHER;
        ARRAY_PUSH(&record->tags, (struct tag){text_of(json_object_iter_key(at)), value.text});
    }
    return VALUE_MEMBERS;
}

static void read_field(const struct json_tree *tree, json_t *json, enum field field,
                       struct record *record)
{
    enum value_kind kind;
    if (field == FIELD_ROUTE && json_is_array(json))
        kind = read_route(tree, json, record);
    else if (field == FIELD_TAGS && json_is_object(json))
        kind = read_tags(tree, json, record);
    else
        kind = read_scalar(tree, json, &record->values[field]);
    record->kinds[field] = (uint8_t)kind;
}

/* Traccar forwards {"position":{...},"device":{...}}; its API lists the positions alone. */
static const json_t *traccar_position(const json_t *root)
{
    const json_t *position = json_object_get(root, "position");
    if (!json_is_object(position))
        position = root;
    bool found = json_object_get(position, "fixTime") && json_object_get(position, "deviceId");
    return found ? position : NULL;
}

static bool read_traccar(const struct json_tree *tree, const json_t *position,
                         struct record *record, struct fault *fault)
{
    static const char *const keys[UPDATE_FIELD_COUNT] = {
        [FIELD_VEHICLE] = "deviceId", [FIELD_TIME] = "fixTime", [FIELD_SPEED] = "speed",
        [FIELD_LON] = "longitude",    [FIELD_LAT] = "latitude", [FIELD_HEADING] = "course",
        [FIELD_ACCURACY] = "accuracy"};
    if (json_is_false(json_object_get(position, "valid")))
        return fault_set(fault, REFUSAL_PLACE,
                         "Traccar marks this position as not valid: the device had no fix");
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++)
        if (keys[field])
            read_field(tree, json_object_get(position, keys[field]), field, record);
    json_t *unique_id = json_object_get(json_object_get(tree->root, "device"), "uniqueId");
    if (json_is_string(unique_id))
        read_field(tree, unique_id, FIELD_VEHICLE, record);
    record->convention.speed_unit_mps = KNOT_MPS;
    return true;
}

/* Reads the keys as if they were a table's header. */
static bool read_as_row(const struct json_tree *tree, const struct decode_options *options,
                        struct record *record, struct fault *fault)
{
    struct text keys[DECODE_MAX_COLUMNS];
    size_t count = 0;
    for (void *at = json_object_iter(tree->root); at && count < COUNT_OF(keys);
         at = json_object_iter_next(tree->root, at))
        keys[count++] = text_of(json_object_iter_key(at));

    struct layout layout;
    fault->refusal = REFUSAL_FIELD;
    if (layout_find((struct cells){keys, count}, options, &layout, &fault->why) != ERR_OK)
        return false;
    if (layout.vehicle_is_guess) /* one object cannot show that its `id` repeats */
        layout.columns[FIELD_VEHICLE] = COLUMN_NONE;
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++) {
        size_t column = layout.columns[field];
        json_t *own = json_object_get(tree->root, field_names[field]);
        if (column < count)
            read_field(tree, json_object_get(tree->root, keys[column].data), field, record);
        else if (field == FIELD_ROUTE ? json_is_array(own)
                                      : field == FIELD_TAGS && json_is_object(own))
            read_field(tree, own, field, record); /* unlike a cell, it shows what it is */
    }
    record->convention = layout.convention;
    return true;
}

bool json_tree_read(struct json_tree *tree, struct text text, const struct decode_options *options,
                    struct record *record, struct fault *fault)
{
    if (!load(tree, text))
        return explain(tree, fault);
    record_clear(record);
    for (enum field field = 0; field < UPDATE_FIELD_COUNT; field++)
        read_field(tree, json_object_get(tree->root, field_names[field]), field, record);
    if (record_is_complete(record) && !options->columns[0])
        return true;
    record_clear(record);
    const json_t *position = traccar_position(tree->root);
    return position ? read_traccar(tree, position, record, fault)
                    : read_as_row(tree, options, record, fault);
}

void json_tree_read_tags(struct json_tree *tree, struct text text, struct record *record)
{
    record->kinds[FIELD_TAGS] =
        (uint8_t)(load(tree, text) ? read_tags(tree, tree->root, record) : VALUE_OTHER);
}

void json_tree_free(struct json_tree *tree)
{
    json_decref(tree->root);
    buffer_free(&tree->masked);
    *tree = (struct json_tree){0};
}
