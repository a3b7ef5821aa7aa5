/* Writes the current edges as GeoJSON, one feature each, which loads back as the same network. */
#ifndef CLI_MAP_FILE_H
#define CLI_MAP_FILE_H

#include <stdio.h>

#include "network/network.h"

/* The caller checks the stream for errors. */
void map_file_write(const struct network *network, FILE *file);

#endif
