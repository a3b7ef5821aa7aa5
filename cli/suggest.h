/* Finds the name that a mistyped one was most likely meant to be. */
#ifndef CLI_SUGGEST_H
#define CLI_SUGGEST_H

#include <stddef.h>

/* Set `typed`, and zero the rest. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while no name is near enough */
    size_t distance;
};

/* Borrows name. */
void suggestion_offer(struct suggestion *suggestion, const char *name);

#endif
