/* Builds a segment in memory from legs, joining short ones that follow each other. */
#ifndef STORE_SEGMENT_WRITER_H
#define STORE_SEGMENT_WRITER_H

#include "network/network.h"
#include "store/index/edge_index.h"
#include "store/segment.h"

struct segment_writer;

/* Borrows the network. */
struct segment_writer *segment_writer_new(const struct network *network, enum index_kind index);

/* Accepts NULL. */
void segment_writer_free(struct segment_writer *writer);

/* Legs come in segment_vehicle_order, then in order of time, and each ends up whole within one leg
 * of the segment. Borrows the id and the bytes until the writer is freed. Returns false if the
 * bytes are damaged, after which the writer can only be freed. */
bool segment_writer_add(struct segment_writer *writer, struct text vehicle, struct text leg);

/* Builds the indexes of at least one leg. Fills in the entry, whose number the caller has set, and
 * returns the file, which lasts as long as the writer. */
struct text segment_writer_finish(struct segment_writer *writer, struct segment_entry *entry);

#endif
