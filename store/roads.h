/* The roads as recorded in a data folder: every edge that history may refer to, in one file. */
#ifndef STORE_ROADS_H
#define STORE_ROADS_H

#include "network/network.h"
#include "store/catalog.h"

/* What the catalog records of the file. */
struct roads_entry {
    int64_t number; /* 0 in a new folder */
    int64_t size, checksum;
    int64_t map_hash; /* of the map that they were last evolved with */
};

struct roads_name {
    char string[32];
};

struct roads_name roads_name(const struct roads_entry *entry);
enum err_code roads_read_entry(struct catalog *catalog, struct roads_entry *entry,
                               struct error *err);

uint64_t roads_hash(const struct network *network);

enum err_code roads_read(const char *folder, const struct roads_entry *entry, struct network **out,
                         struct error *err);

/* Records the network in place of the one before. */
enum err_code roads_write(const char *folder, struct catalog *catalog,
                          const struct network *network, uint64_t map_hash, struct error *err);

#endif
