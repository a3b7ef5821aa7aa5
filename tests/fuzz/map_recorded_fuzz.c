/* The roads as a data folder records them. The checksum is made right, to get past it. */
#include "tests/support/map_checks.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct buffer bytes = {0};
    buffer_put(&bytes, data, size);
    buffer_put_u64(&bytes, text_hash(buffer_text(&bytes)));
    struct error err;
    struct network *network;
    if (network_decode(buffer_text(&bytes), &network, &err) == ERR_OK)
        map_check_network(network);
    network_free(network);
    buffer_free(&bytes);
    return 0;
}
