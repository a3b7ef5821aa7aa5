/* A cursor spells in hexadecimal: a 32-bit check on the rest and on the route's path; now as a
 * varint; and, if it resumes, the key as a signed varint, a field and a signed varint. The check
 * catches accidents. It is no secret, since a forged cursor asks nothing that a query cannot. */
#include "api/http/cursor.h"

#include "base/clock.h"
#include "base/memory.h"

int sort_key_compare(struct sort_key a, struct sort_key b)
{
    if (a.number != b.number)
        return COMPARE(a.number, b.number);
    int order = text_compare(a.text, b.text);
    return order ? order : COMPARE(a.tie, b.tie);
}

static int hex_digit(char digit)
{
    if (digit >= '0' && digit <= '9')
        return digit - '0';
    int lower = digit | 0x20;
    return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : -1;
}

int hex_byte(const char *digits)
{
    int high = hex_digit(digits[0]), low = hex_digit(digits[1]);
    return high < 0 || low < 0 ? -1 : high << 4 | low;
}

static uint32_t check_of(struct text content, const char *path)
{
    return (uint32_t)(text_hash(content) ^ text_hash(text_of(path)));
}

struct text page_cursor_encode(struct page_cursor place, const char *path, struct arena *arena)
{
    struct buffer content = {0}, bytes = {0};
    buffer_put_varint(&content, (uint64_t)place.now_ms);
    if (place.resumes) {
        buffer_put_signed(&content, place.after.number);
        buffer_put_field(&content, place.after.text);
        buffer_put_signed(&content, place.after.tie);
    }
    buffer_put_u32(&bytes, check_of(buffer_text(&content), path));
    buffer_put_text(&bytes, buffer_text(&content));

    size_t size = 2 * bytes.size;
    char *digits = arena_new(arena, size);
    for (size_t i = 0; i < size; i++)
        digits[i] = "0123456789abcdef"[(unsigned char)bytes.data[i / 2] >> (i % 2 ? 0 : 4) & 15];
    buffer_free(&content);
    buffer_free(&bytes);
    return (struct text){digits, size};
}

bool page_cursor_decode(struct text digits, const char *path, struct arena *arena,
                        struct page_cursor *place)
{
    size_t size = digits.size / 2;
    char *bytes = arena_new(arena, size);
    for (size_t i = 0; i < size; i++) {
        int byte = hex_byte(digits.data + 2 * i);
        if (byte < 0)
            return false;
        bytes[i] = (char)byte;
    }
    struct cursor reader = cursor_over((struct text){bytes, size});
    uint32_t check = cursor_u32(&reader);
    if (digits.size % 2 ||
        check != check_of((struct text){reader.next, cursor_left(&reader)}, path))
        return false;

    uint64_t now_ms = cursor_varint(&reader);
    *place = (struct page_cursor){.now_ms = (int64_t)now_ms, .resumes = cursor_left(&reader) > 0};
    if (place->resumes) {
        place->after.number = cursor_signed(&reader);
        place->after.text = cursor_field(&reader);
        place->after.tie = cursor_signed(&reader);
    }
    return !reader.failed && !cursor_left(&reader) && now_ms <= TIME_MAX;
}
