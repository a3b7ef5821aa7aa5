#include "ingest/kafka/bookmark.h"

#include <inttypes.h>

#define DISTANCE_MASK ((UINT64_C(1) << 24) - 1)

struct bookmark bookmark_restore(struct source_offset stored)
{
    int64_t distance = (int64_t)(stored.fingerprint & DISTANCE_MASK);
    return (struct bookmark){
        .next = stored.next,
        .witness = distance && distance <= stored.next ? stored.next - distance : OFFSET_UNKNOWN,
        .witness_hash = stored.fingerprint & ~DISTANCE_MASK,
    };
}

uint64_t bookmark_fingerprint(const struct bookmark *bookmark)
{
    uint64_t distance = (uint64_t)(bookmark->next - bookmark->witness);
    if (bookmark->witness == OFFSET_UNKNOWN || distance > DISTANCE_MASK)
        return 0;
    return bookmark->witness_hash | distance;
}

static void start_again(struct bookmark *bookmark, const char *evidence, struct gap *gap)
{
    gap->offset = bookmark->next;
    snprintf(gap->words, sizeof gap->words,
             "it had been read up to offset %" PRId64 ", but %s; messages may be lost, and it is "
             "read again from its start",
             bookmark->next, evidence);
    *bookmark = BOOKMARK_START;
}

static bool find_gap(struct bookmark *bookmark, const struct extent *extent, struct gap *gap)
{
    if (bookmark->next == OFFSET_UNKNOWN)
        return false;
    if (extent->end != OFFSET_UNKNOWN && extent->end < bookmark->next) {
        start_again(bookmark, "now ends before that, so the topic was recreated or cut", gap);
        return true;
    }
    if (extent->first <= bookmark->next)
        return false;
    gap->offset = bookmark->next;
    snprintf(gap->words, sizeof gap->words,
             "offsets %" PRId64 " to %" PRId64 " were removed before they were read; keep the "
             "topic's retention longer than any outage",
             bookmark->next, extent->first - 1);
    *bookmark = BOOKMARK_START;
    return true;
}

bool bookmark_resume(struct bookmark *bookmark, const struct extent *extent, struct gap *gap)
{
    bool found = find_gap(bookmark, extent, gap);
    if (bookmark->next == OFFSET_UNKNOWN)
        bookmark->next = extent->first;
    if (bookmark->witness < extent->first)
        bookmark->witness = OFFSET_UNKNOWN; /* retention took it, but nothing that was unread */
    bookmark->awaiting_witness = bookmark->witness != OFFSET_UNKNOWN;
    return found;
}

int64_t bookmark_fetch_offset(const struct bookmark *bookmark)
{
    if (bookmark->awaiting_witness)
        return bookmark->witness;
    return bookmark->next == OFFSET_UNKNOWN ? RD_KAFKA_OFFSET_BEGINNING : bookmark->next;
}

static enum arrival miss_witness(struct bookmark *bookmark, struct gap *gap)
{
    start_again(bookmark, "the last message read is gone, so the topic was recreated or compacted",
                gap);
    return ARRIVAL_GAP;
}

enum arrival bookmark_meet_message(struct bookmark *bookmark, int64_t offset, uint64_t hash,
                                   struct gap *gap)
{
    hash &= ~DISTANCE_MASK;
    if (bookmark->awaiting_witness && offset >= bookmark->witness) {
        if (offset != bookmark->witness || hash != bookmark->witness_hash)
            return miss_witness(bookmark, gap);
        bookmark->awaiting_witness = false;
    }
    if (offset < bookmark->next)
        return ARRIVAL_KNOWN;
    *bookmark = (struct bookmark){.next = offset + 1, .witness = offset, .witness_hash = hash};
    return ARRIVAL_NEW;
}

enum arrival bookmark_meet_end(struct bookmark *bookmark, int64_t end, struct gap *gap)
{
    if (bookmark->awaiting_witness)
        return miss_witness(bookmark, gap);
    if (end <= bookmark->next)
        return ARRIVAL_KNOWN;
    bookmark->next = end;
    return ARRIVAL_NEW;
}
