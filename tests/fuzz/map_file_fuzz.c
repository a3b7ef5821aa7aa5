/* OSM PBF, OSM XML, GeoJSON and SUMO: the content picks the reader, and each has a seed. */
#include "tests/support/map_checks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    map_check_file(data, size);
    return 0;
}
