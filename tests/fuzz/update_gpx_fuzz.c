/* What a GPX file holds inside its root element. */
#include "tests/support/decoding.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer file = {0};
    buffer_put_text(&file, TEXT("<gpx>"));
    buffer_put(&file, data, size);
    buffer_put_text(&file, TEXT("</gpx>"));
    decoded(buffer_text(&file), "");
    buffer_free(&file);
    return 0;
}
