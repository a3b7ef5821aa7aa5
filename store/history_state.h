/* The inside of a history, shared by its searches and its reading of vehicles. */
#ifndef STORE_HISTORY_STATE_H
#define STORE_HISTORY_STATE_H

#include "store/history.h"
#include "store/layers.h"

struct history {
    struct view view;
    uint32_t edge_count;
    int64_t cutoff_ms; /* what is older has expired, though its file may not be dropped yet */
    struct arena texts;
};

#endif
