/* Each function takes where its part starts, and returns where it ends or NULL to give up. The
 * text is known to end with a closing brace, at `last`, so a loop that stops at a brace needs no
 * other bound, and every pointer that is returned can be read. */
#include "ingest/decode/json.h"

#define EACH_BYTE UINT64_C(0x0101010101010101)

static inline const char *skip_space(const char *next)
{
    while ((unsigned char)*next <= ' ' && json_is_space(*next))
        next++;
    return next;
}

/* Finds the first quote, backslash, control character or byte beyond ASCII, else `last`. Works on
 * eight bytes at a time: a subtraction sets a byte's top bit if the byte was too small for it, and
 * its borrow can only flag later bytes. */
static inline const char *find_special(const char *next, const char *last)
{
    for (; last - next >= 8; next += 8) {
        uint64_t bytes = load_u64(next);
        uint64_t quotes = (bytes ^ EACH_BYTE * '"') - EACH_BYTE;
        uint64_t backslashes = (bytes ^ EACH_BYTE * '\\') - EACH_BYTE;
        uint64_t flags = (quotes | backslashes | (bytes - EACH_BYTE * ' ') | bytes) & EACH_BYTE
                                                                                          << 7;
        if (flags)
            return next + __builtin_ctzll(flags) / 8;
    }
    while (next < last && *next != '"' && *next != '\\' && (signed char)*next >= ' ')
        next++;
    return next;
}

static inline const char *scan_string(const char *next, const char *last, struct text *string)
{
    if (*next != '"')
        return NULL;
    const char *start = next + 1;
    for (next = find_special(start, last); *next != '"';) {
        size_t size = text_character_size((struct text){next, (size_t)(last - next)});
        if (size < 2)
            return NULL;
        next = find_special(next + size, last);
    }
    *string = (struct text){start, (size_t)(next - start)};
    return next + 1;
}

static inline const char *scan_number(const char *next, const char *last, struct value *value)
{
    const char *end = json_number_scan(next, last, &value->number);
    if (end)
        value->text = (struct text){next, (size_t)(end - next)};
    return end;
}

static inline const char *scan_word(const char *next, const char *last, struct text word)
{
    bool found = (size_t)(last - next) >= word.size && memcmp(next, word.data, word.size) == 0;
    return found ? next + word.size : NULL;
}

/* From the end of a key to the start of its value. */
static inline const char *scan_colon(const char *next)
{
    next = next ? skip_space(next) : NULL;
    return next && *next == ':' ? skip_space(next + 1) : NULL;
}

static const char *scan_route(const char *next, const char *last, struct record *record)
{
    record->route.count = 0;
    next = skip_space(next + 1);
    if (*next == ']')
        return next + 1;
    for (;; next = skip_space(next + 1)) {
        struct value id;
        bool quoted = *next == '"';
        next = quoted ? scan_string(next, last, &id.text) : scan_number(next, last, &id);
        if (!next || (!quoted && !is_integer(id.text)))
            return NULL;
        ARRAY_PUSH(&record->route, id.text);
        next = skip_space(next);
        if (*next != ',')
            return *next == ']' ? next + 1 : NULL;
    }
}

static bool add_new_tag(struct record *record, struct tag tag)
{
    for (size_t i = 0; i < record->tags.count; i++)
        if (text_equal(record->tags.items[i].key, tag.key))
            return false;
    ARRAY_PUSH(&record->tags, tag);
    return record->tags.count <= DECODE_MAX_TAGS;
}

static const char *scan_tags(const char *next, const char *last, struct record *record)
{
    record->tags.count = 0;
    next = skip_space(next + 1);
    for (bool more = *next != '}'; more;) {
        struct tag tag = {0};
        next = scan_colon(scan_string(next, last, &tag.key));
        if (next && *next == 'n')
            next = scan_word(next, last, TEXT("null"));
        else if (next)
            next = scan_string(next, last, &tag.value);
        if (!next || !add_new_tag(record, tag))
            return NULL;
        next = skip_space(next);
        more = *next == ',';
        next = skip_space(next + more);
    }
    return *next == '}' && next < last ? next + 1 : NULL;
}

/* Yields where the key ends if it is this one, and then sets *field. */
#define SCAN_KEY(name, meaning) (*field = (meaning), scan_word(next, last, TEXT("\"" name "\"")))

/* A key of ours is compared where it stands, which saves looking for its end. */
static inline const char *scan_own_key(const char *next, const char *last, enum field *field)
{
    switch (last - next > 3 ? next[3] : 0) { /* the third letter nearly tells them apart */
    case 'h':
        return SCAN_KEY("vehicle", FIELD_VEHICLE);
    case 'e':
        return next[1] == 'e' ? SCAN_KEY("event", FIELD_EVENT) : SCAN_KEY("speed", FIELD_SPEED);
    case 'g':
        return next[1] == 'e' ? SCAN_KEY("edge", FIELD_EDGE) : SCAN_KEY("tags", FIELD_TAGS);
    case 'm':
        return SCAN_KEY("time", FIELD_TIME);
    case 's':
        return SCAN_KEY("pos", FIELD_POS);
    case 'n':
        return SCAN_KEY("lon", FIELD_LON);
    case 't':
        return SCAN_KEY("lat", FIELD_LAT);
    case 'a':
        return SCAN_KEY("heading", FIELD_HEADING);
    case 'c':
        return SCAN_KEY("accuracy", FIELD_ACCURACY);
    case 'u':
        return SCAN_KEY("route", FIELD_ROUTE);
    default:
        return NULL;
    }
}

/* The field is FIELD_COUNT for a key that is none of ours. */
static inline const char *scan_key(const char *next, const char *last, enum field *field)
{
    const char *end = scan_own_key(next, last, field);
    if (end)
        return end;
    struct text ignored;
    *field = FIELD_COUNT;
    return scan_string(next, last, &ignored);
}

static inline const char *scan_value(const char *next, const char *last, enum field field,
                                     struct record *record)
{
    uint8_t ignored_kind, *kind = field == FIELD_COUNT ? &ignored_kind : &record->kinds[field];
    struct value ignored, *value = field == FIELD_COUNT ? &ignored : &record->values[field];
    if (*next == '"') {
        *kind = VALUE_STRING;
        return scan_string(next, last, &value->text);
    }
    if (*next <= '9') {
        *kind = VALUE_NUMBER;
        return scan_number(next, last, value);
    }
    if (*next == 'n') {
        *kind = VALUE_ABSENT;
        return scan_word(next, last, TEXT("null"));
    }
    if (*next == 't' || *next == 'f') {
        *kind = VALUE_OTHER;
        return scan_word(next, last, *next == 't' ? TEXT("true") : TEXT("false"));
    }
    *kind = VALUE_MEMBERS;
    if (*next == '[' && field == FIELD_ROUTE)
        return scan_route(next, last, record);
    return *next == '{' && field == FIELD_TAGS ? scan_tags(next, last, record) : NULL;
}

__attribute__((flatten)) bool json_scan(struct text text, struct record *record)
{
    while (text.size && json_is_space(text.data[text.size - 1]))
        text.size--;
    if (!text.size || text.data[text.size - 1] != '}')
        return false;
    const char *last = text.data + text.size - 1, *next = skip_space(text.data);
    if (*next != '{')
        return false;
    record_clear(record);
    do {
        enum field field;
        next = scan_colon(scan_key(skip_space(next + 1), last, &field));
        next = next ? scan_value(next, last, field, record) : NULL;
        if (!next)
            return false;
        next = skip_space(next);
    } while (*next == ',');
    return next == last && record_is_complete(record);
}
