/* A body in any format and encoding. Gzipping it must change nothing. */
#include "tests/support/decoding.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text body = {(const char *)data, size};
    char *plain = memory_copy_string(decoded(body, ""));
    struct buffer packed = {0};
    gzip_append(body, &packed);
    bool was_packed = size >= 2 && data[0] == 0x1f && data[1] == 0x8b;
    if (strcmp(decoded(buffer_text(&packed), ""), plain) != 0 && !was_packed)
        abort();
    buffer_free(&packed);
    free(plain);
    return 0;
}
