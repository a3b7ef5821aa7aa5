/* Verifying a segment from end to end. */
#ifndef STORE_SEGMENT_CHECK_H
#define STORE_SEGMENT_CHECK_H

#include "store/segment.h"

/* Checks every block's checksum, that every leg decodes, and that each index holds what the legs
 * do. Gives ERR_CORRUPT with the file's name and the first fault. */
enum err_code segment_check(struct segment *segment, uint32_t edge_count, struct error *err);

#endif
