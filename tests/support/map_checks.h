/* What must hold for any network, however it was made. A breach aborts, as a fuzzer needs. */
#ifndef TESTS_SUPPORT_MAP_CHECKS_H
#define TESTS_SUPPORT_MAP_CHECKS_H

#include "network/network.h"

void map_check_network(const struct network *network);

/* The bytes either load as a sound network, or are refused with a message. Returns which. */
bool map_check_file(const void *bytes, size_t size);

#endif
