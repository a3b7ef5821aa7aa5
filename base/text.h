/* Borrowed bytes with a length and no terminator. */
#ifndef BASE_TEXT_H
#define BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

struct text {
    const char *data;
    size_t size;
};

#define TEXT(literal) ((struct text){"" literal, sizeof(literal) - 1})

/* The two arguments of a "%.*s". */
#define TEXT_ARGS(text) (int)(text).size, (text).data

static inline struct text text_of(const char *string)
{
    return (struct text){string, strlen(string)};
}

static inline bool text_equal(struct text a, struct text b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

/* Byte order, a prefix first. */
int text_compare(struct text a, struct text b);

/* XXH3 with no seed. Stored files depend on it. */
uint64_t text_hash(struct text text);

/* Without ASCII white space at either end. */
struct text text_trim(struct text text);

/* Takes from *rest what stands before the first separator, or all of it. rest->data is NULL once
 * the last field has been taken. */
struct text text_split(struct text *rest, char separator);

/* The size of the well-formed UTF-8 character that text starts with, or 0. */
size_t text_character_size(struct text text);
bool text_is_utf8(struct text text);

/* Reads a whole text as a finite decimal number: no nan, inf, hex or white space. */
bool text_to_number(struct text text, double *number);

#endif
