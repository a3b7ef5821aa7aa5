/* How far one partition has been read, and whether it is still the log that was read.
 *
 * An offset alone cannot tell: a topic that is deleted and made again counts from 0 and may pass
 * the old offset. So a bookmark keeps a hash of the last message, its witness. Reading resumes at
 * the witness, and goes on only if that is still there. Otherwise the partition is read again from
 * its start, which is safe because repeats leave history as it is. */
#ifndef INGEST_KAFKA_BOOKMARK_H
#define INGEST_KAFKA_BOOKMARK_H

#include "ingest/kafka/survey.h"

struct bookmark {
    int64_t next;    /* the first offset not yet read; OFFSET_UNKNOWN for the start */
    int64_t witness; /* at most next - 1, since transaction markers take offsets; or unknown */
    uint64_t witness_hash;
    bool awaiting_witness;
};

#define BOOKMARK_START ((struct bookmark){.next = OFFSET_UNKNOWN, .witness = OFFSET_UNKNOWN})

/* Messages that were gone before they were read. */
struct gap {
    int64_t offset; /* where reading had got to */
    char words[256];
};

/* In a stored fingerprint the low 24 bits hold next - witness, or 0 for no witness, and the high
 * 40 bits those of the hash. */
struct bookmark bookmark_restore(struct source_offset stored);
uint64_t bookmark_fingerprint(const struct bookmark *bookmark);

/* Prepares to read a partition with this extent. Returns true, and fills *gap, if the bookmark
 * lay outside it and has moved to its first offset. */
bool bookmark_resume(struct bookmark *bookmark, const struct extent *extent, struct gap *gap);

/* The offset to fetch from after bookmark_resume, or RD_KAFKA_OFFSET_BEGINNING. */
int64_t bookmark_fetch_offset(const struct bookmark *bookmark);

enum arrival {
    ARRIVAL_NEW,   /* the bookmark has moved past it */
    ARRIVAL_KNOWN, /* it was read before */
    ARRIVAL_GAP,   /* this is another log: *gap is filled, and the bookmark is at the start */
};

enum arrival bookmark_meet_message(struct bookmark *bookmark, int64_t offset, uint64_t hash,
                                   struct gap *gap);

/* The fetch has reached the partition's end, which transaction markers may have moved. */
enum arrival bookmark_meet_end(struct bookmark *bookmark, int64_t end, struct gap *gap);

#endif
