/* A map file's bytes, a piece at a time and as often as a reader needs: unzipped, and as UTF-8
 * without a byte-order mark if the file had one. */
#ifndef NETWORK_FORMATS_SOURCE_H
#define NETWORK_FORMATS_SOURCE_H

#include <stdio.h>

#include "base/buffer.h"

struct source;

/* Borrows the file, which must be able to seek. Call source_rewind before reading. */
struct source *source_new(FILE *file);
void source_free(struct source *source);

enum err_code source_rewind(struct source *source, struct error *err);

/* The next bytes, valid until the next call; none at the end. */
enum err_code source_next(struct source *source, struct text *piece, struct error *err);

/* Replaces the buffer with the next `size` bytes, or with fewer at the end. */
enum err_code source_take(struct source *source, size_t size, struct buffer *out,
                          struct error *err);

/* Was the file UTF-16, whatever its text goes on to declare? */
bool source_is_recoded(const struct source *source);

#endif
