/* Gives each node the travel times of the whole fleet. A thread fetches the lessons
 * (motion/lesson.h) of one node for each partition that this node lacks, and adds them up. Nodes
 * pass on only what their own vehicles taught, so nothing counts twice. Thread-safe. */
#ifndef API_HTTP_CLUSTER_TRAVEL_H
#define API_HTTP_CLUSTER_TRAVEL_H

#include "api/http/cluster/members.h"

#define LESSONS_PATH NODE_PATH "/lessons"

struct travel;

/* Borrows its arguments. */
struct travel *travel_start(struct engine *engine, struct members *members, struct dialer *dialer);

/* Accepts NULL. */
void travel_stop(struct travel *travel);

/* Appends one page of this node's lessons. Pages past the last are empty. */
void travel_put_lessons(const struct travel *travel, size_t page, struct buffer *out);

/* Seconds since the last exchange that reached all those nodes began; NAN before the first. */
double travel_age_s(const struct travel *travel);

#endif
