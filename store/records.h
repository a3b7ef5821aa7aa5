/* What the store keeps beside history: Kafka offsets, refused input, and notes. Thread-safe. */
#ifndef STORE_RECORDS_H
#define STORE_RECORDS_H

#include "base/error.h"
#include "base/text.h"

struct store;

/* Where consuming a partition resumes. */
struct source_offset {
    struct text topic;
    int32_t partition;
    int64_t next;
    uint64_t fingerprint; /* of the message before `next`, to notice a recreated topic */
};

/* Gives ERR_NOT_FOUND for a partition that has none. Fills `next` and `fingerprint`. */
enum err_code store_read_offset(struct store *store, struct source_offset *offset,
                                struct error *err);

/* The store keeps this many of the newest rejections. */
#define REJECTIONS_KEPT 1000

struct rejection {
    int64_t time_ms;    /* on the wall clock */
    struct text source; /* "http", a file's name, or "kafka TOPIC[PARTITION]" */
    int64_t position;   /* the line, or the offset */
    struct text reason;
    struct text input; /* any bytes */
};

/* Return false to stop. The rejection is valid only during the call, which may not use the store.
 */
typedef bool rejection_visit_fn(const struct rejection *rejection, void *ctx);

/* Newest first. */
enum err_code store_read_rejections(struct store *store, rejection_visit_fn *visit, void *ctx,
                                    struct error *err);

#endif
