/* Tables: the first line holds the options, and the rest is the file. */
#include <stdio.h>

#include "tests/support/decoding.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct text file = {(const char *)data, size}, line = text_split(&file, '\n');
    char options[256];
    snprintf(options, sizeof options, "%.*s", TEXT_ARGS(line));
    decoded(file, options);
    return 0;
}
