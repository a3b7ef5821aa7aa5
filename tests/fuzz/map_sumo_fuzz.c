/* SUMO maps. The content picks the reader, so the seeds steer this target. */
#include "tests/support/map_checks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    map_check_file(data, size);
    return 0;
}
