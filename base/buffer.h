/* Writing and reading bytes. Fixed-size integers are little-endian. A varint holds seven bits a
 * byte, lowest first; a signed one is zigzagged. A field is a varint size and that many bytes. */
#ifndef BASE_BUFFER_H
#define BASE_BUFFER_H

#include <endian.h>
#include <stdint.h>

#include "base/error.h"
#include "base/text.h"

/* A zeroed buffer is empty. Growing moves the data. */
struct buffer {
    char *data;
    size_t size, capacity;
};

void buffer_grow(struct buffer *buffer, size_t extra);
void buffer_free(struct buffer *buffer);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);

/* Returns room for `extra` bytes at the end. The caller adds what it used to buffer->size. */
static inline char *buffer_reserve(struct buffer *buffer, size_t extra)
{
    if (!buffer->data || buffer->capacity - buffer->size < extra)
        buffer_grow(buffer, extra);
    return buffer->data + buffer->size;
}

static inline struct text buffer_text(const struct buffer *buffer)
{
    return (struct text){buffer->data ? buffer->data : "", buffer->size};
}

static inline void buffer_put(struct buffer *buffer, const void *bytes, size_t size)
{
    if (size)
        memcpy(buffer_reserve(buffer, size), bytes, size);
    buffer->size += size;
}

static inline void buffer_put_text(struct buffer *buffer, struct text text)
{
    buffer_put(buffer, text.data, text.size);
}

static inline void buffer_put_u8(struct buffer *buffer, uint8_t value)
{
    buffer_put(buffer, &value, 1);
}

static inline void buffer_put_u32(struct buffer *buffer, uint32_t value)
{
    value = htole32(value);
    buffer_put(buffer, &value, 4);
}

static inline void buffer_put_u64(struct buffer *buffer, uint64_t value)
{
    value = htole64(value);
    buffer_put(buffer, &value, 8);
}

static inline void buffer_put_float(struct buffer *buffer, float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    buffer_put_u32(buffer, bits);
}

static inline void buffer_put_varint(struct buffer *buffer, uint64_t value)
{
    uint8_t *bytes = (uint8_t *)buffer_reserve(buffer, 10);
    size_t size = 0;
    for (; value >= 0x80; value >>= 7)
        bytes[size++] = (uint8_t)(value | 0x80);
    bytes[size++] = (uint8_t)value;
    buffer->size += size;
}

static inline void buffer_put_signed(struct buffer *buffer, int64_t value)
{
    buffer_put_varint(buffer, (uint64_t)value << 1 ^ (value < 0 ? UINT64_MAX : 0));
}

static inline void buffer_put_field(struct buffer *buffer, struct text text)
{
    buffer_put_varint(buffer, text.size);
    buffer_put_text(buffer, text);
}

static inline uint32_t load_u32(const void *bytes)
{
    uint32_t value;
    memcpy(&value, bytes, sizeof value);
    return le32toh(value);
}

static inline uint64_t load_u64(const void *bytes)
{
    uint64_t value;
    memcpy(&value, bytes, sizeof value);
    return le64toh(value);
}

/* Reads untrusted bytes. Past the end every read yields zero or nothing and sets `failed`, so a
 * decoder checks once, when it is done. */
struct cursor {
    const char *next, *end;
    bool failed;
};

static inline struct cursor cursor_over(struct text text)
{
    const char *start = text.data ? text.data : "";
    return (struct cursor){start, start + text.size, false};
}

static inline size_t cursor_left(const struct cursor *cursor)
{
    return (size_t)(cursor->end - cursor->next);
}

static inline void cursor_fail(struct cursor *cursor)
{
    cursor->next = cursor->end;
    cursor->failed = true;
}

static inline struct text cursor_take(struct cursor *cursor, uint64_t size)
{
    if (size > cursor_left(cursor)) {
        cursor_fail(cursor);
        size = 0;
    }
    cursor->next += size;
    return (struct text){cursor->next - size, size};
}

static inline uint8_t cursor_u8(struct cursor *cursor)
{
    struct text bytes = cursor_take(cursor, 1);
    return bytes.size ? (uint8_t)bytes.data[0] : 0;
}

static inline uint32_t cursor_u32(struct cursor *cursor)
{
    struct text bytes = cursor_take(cursor, 4);
    return bytes.size ? load_u32(bytes.data) : 0;
}

static inline uint64_t cursor_u64(struct cursor *cursor)
{
    struct text bytes = cursor_take(cursor, 8);
    return bytes.size ? load_u64(bytes.data) : 0;
}

static inline float cursor_float(struct cursor *cursor)
{
    uint32_t bits = cursor_u32(cursor);
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

static inline uint64_t cursor_varint(struct cursor *cursor)
{
    if (cursor->next < cursor->end && (uint8_t)*cursor->next < 0x80)
        return (uint8_t)*cursor->next++;
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 64 && cursor->next < cursor->end; shift += 7) {
        uint8_t byte = (uint8_t)*cursor->next++;
        value |= (uint64_t)(byte & 0x7f) << shift;
        if (byte < 0x80)
            return value;
    }
    cursor_fail(cursor);
    return 0;
}

static inline int64_t cursor_signed(struct cursor *cursor)
{
    uint64_t value = cursor_varint(cursor);
    return (int64_t)(value >> 1) ^ -(int64_t)(value & 1);
}

static inline struct text cursor_field(struct cursor *cursor)
{
    return cursor_take(cursor, cursor_varint(cursor));
}

#endif
