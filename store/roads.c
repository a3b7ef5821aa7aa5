#include "store/roads.h"

#include <inttypes.h>
#include <stdio.h>

#include "store/files.h"

struct roads_name roads_name(const struct roads_entry *entry)
{
    struct roads_name name;
    snprintf(name.string, sizeof name.string, "roads-%" PRId64, entry->number);
    return name;
}

enum err_code roads_read_entry(struct catalog *catalog, struct roads_entry *entry,
                               struct error *err)
{
    *entry = (struct roads_entry){0};
    if (catalog_read_fact(catalog, "roads_number", &entry->number, err) ||
        catalog_read_fact(catalog, "roads_size", &entry->size, err) ||
        catalog_read_fact(catalog, "roads_checksum", &entry->checksum, err) ||
        catalog_read_fact(catalog, "map_hash", &entry->map_hash, err))
        return err->code;
    return ERR_OK;
}

uint64_t roads_hash(const struct network *network)
{
    struct buffer bytes = {0};
    network_encode(network, &bytes);
    uint64_t hash = text_hash(buffer_text(&bytes));
    buffer_free(&bytes);
    return hash;
}

enum err_code roads_read(const char *folder, const struct roads_entry *entry, struct network **out,
                         struct error *err)
{
    struct roads_name name = roads_name(entry);
    struct text bytes;
    if (files_map(folder, name.string, (uint64_t)entry->size, &bytes, err))
        return err->code;
    enum err_code code = text_hash(bytes) == (uint64_t)entry->checksum
                             ? network_decode(bytes, out, err)
                             : error_set(err, ERR_CORRUPT, "bad checksum");
    files_unmap(bytes);
    return code ? error_prefix(err, "%s", name.string) : ERR_OK;
}

enum err_code roads_write(const char *folder, struct catalog *catalog,
                          const struct network *network, uint64_t map_hash, struct error *err)
{
    struct roads_entry entry;
    if (roads_read_entry(catalog, &entry, err))
        return err->code;
    entry.number++;

    struct buffer bytes = {0};
    network_encode(network, &bytes);
    enum err_code code = files_write(folder, roads_name(&entry).string, buffer_text(&bytes), err);
    if (!code) {
        catalog_begin(catalog);
        catalog_claim_format(catalog);
        catalog_write_fact(catalog, "roads_number", entry.number);
        catalog_write_fact(catalog, "roads_size", (int64_t)bytes.size);
        catalog_write_fact(catalog, "roads_checksum", (int64_t)text_hash(buffer_text(&bytes)));
        catalog_write_fact(catalog, "map_hash", (int64_t)map_hash);
        code = catalog_commit(catalog, err);
    }
    buffer_free(&bytes);
    return code;
}
