/* Cutting legs into the strides of store/index/stride_tree.h. */
#ifndef STORE_STRIDES_H
#define STORE_STRIDES_H

#include "base/mark.h"
#include "store/index/stride_tree.h"

struct strides {
    ARRAY_OF(struct stride);
};

/* Adds strides that hold each of a leg's pieces on the roads once. `places` has, for each mark and
 * for the end of the last, where in the file its encoding starts. */
void strides_cut(struct strides *strides, const struct network *network, uint32_t vehicle,
                 uint32_t leg, struct stretch marks, const uint32_t *places);

#endif
