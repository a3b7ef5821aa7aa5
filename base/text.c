#include "base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

#include "base/memory.h"

int text_compare(struct text a, struct text b)
{
    size_t shared = MIN(a.size, b.size);
    int order = shared ? memcmp(a.data, b.data, shared) : 0;
    return order ? order : COMPARE(a.size, b.size);
}

uint64_t text_hash(struct text text)
{
    return XXH3_64bits(text.data, text.size);
}

struct text text_trim(struct text text)
{
    while (text.size && isspace((unsigned char)text.data[0]))
        text = (struct text){text.data + 1, text.size - 1};
    while (text.size && isspace((unsigned char)text.data[text.size - 1]))
        text.size--;
    return text;
}

struct text text_split(struct text *rest, char separator)
{
    struct text field = *rest;
    const char *end = field.size ? memchr(field.data, separator, field.size) : NULL;
    if (end)
        field.size = (size_t)(end - field.data);
    *rest = end ? (struct text){end + 1, rest->size - field.size - 1} : (struct text){0};
    return field;
}

size_t text_character_size(struct text text)
{
    const unsigned char *bytes = (const unsigned char *)text.data;
    if (text.size == 0 || bytes[0] < 0x80)
        return text.size ? 1 : 0;
    size_t size = bytes[0] >= 0xf0 ? 4 : bytes[0] >= 0xe0 ? 3 : 2;
    if (bytes[0] < 0xc2 || bytes[0] > 0xf4 || size > text.size)
        return 0;

    uint32_t code = bytes[0] & (0x7fU >> size);
    for (size_t i = 1; i < size; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (bytes[i] & 0x3fU);
    }
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    bool surrogate = code >= 0xd800 && code <= 0xdfff;
    return code < smallest[size] || code > 0x10ffff || surrogate ? 0 : size;
}

bool text_is_utf8(struct text text)
{
    while (text.size) {
        size_t size = text_character_size(text);
        if (!size)
            return false;
        text = (struct text){text.data + size, text.size - size};
    }
    return true;
}

bool text_to_number(struct text text, double *number)
{
    char copy[64];
    if (text.size == 0 || text.size >= sizeof copy)
        return false;
    memcpy(copy, text.data, text.size);
    copy[text.size] = '\0';
    if (strspn(copy, "0123456789+-.eE") != text.size)
        return false;
    char *end;
    *number = strtod(copy, &end);
    return *end == '\0' && isfinite(*number);
}
