#include "network/merged_tree.h"

#include <stdlib.h>

#include "base/memory.h"
#include "base/random.h"

#define HALF_TURN 1800000000 /* 180 degrees, in the units of a spot */

struct extent extent_of_line(const struct corner *corners, uint32_t count)
{
    struct extent extent = EXTENT_NONE;
    for (uint32_t i = 0; i < count; i++) {
        struct spot spot = corners[i].spot;
        extent = extent_union(extent, (struct extent){spot.lon, spot.lat, spot.lon, spot.lat});
        if (i > 0 && llabs((int64_t)spot.lon - corners[i - 1].spot.lon) >= HALF_TURN) {
            extent.west = -HALF_TURN;
            extent.east = HALF_TURN;
        }
    }
    return extent;
}

/* The box, with each side moved outward by so many units. */
static struct extent extent_grown(struct box box, int32_t units)
{
    struct spot low = spot_of((struct point){box.west, box.south});
    struct spot high = spot_of((struct point){box.east, box.north});
    return (struct extent){low.lon - units, low.lat - units, high.lon + units, high.lat + units};
}

struct extent extent_around(struct box box)
{
    if (box.west > box.east || box.west == -180 || box.east == 180) {
        box.west = -180;
        box.east = 180;
    }
    return extent_grown(box, 1);
}

struct extent extent_within(struct box box)
{
    return extent_grown(box, -1);
}

static int32_t centre_of(const struct line_entry *line, bool by_lat)
{
    const struct extent *extent = &line->extent;
    return by_lat ? extent->south / 2 + extent->north / 2 : extent->west / 2 + extent->east / 2;
}

/* Do the lines spread further north-south than east-west, on the ground? A sample tells. */
static bool spread_by_lat(const struct line_entry *lines, uint32_t count)
{
    struct extent all = EXTENT_NONE;
    for (uint32_t i = 0; i < count; i += 1 + count / 64) {
        int32_t lon = centre_of(&lines[i], false), lat = centre_of(&lines[i], true);
        all = extent_union(all, (struct extent){lon, lat, lon, lat});
    }
    double narrowing = cos(((double)all.south + all.north) / 2 * M_PI / HALF_TURN);
    return (double)all.north - all.south > ((double)all.east - all.west) * narrowing;
}

/* Quickselect: afterwards no line in the first half lies beyond any in the second. */
static void halve(struct line_entry *lines, uint32_t count, bool by_lat)
{
    struct random random = {count};
    int64_t low = 0, high = count - 1, middle = count / 2;
    while (low < high) {
        int64_t pick = low + random_below(&random, (uint32_t)(high - low + 1));
        int32_t pivot = centre_of(&lines[pick], by_lat);
        int64_t i = low, j = high;
        while (i <= j) {
            while (centre_of(&lines[i], by_lat) < pivot)
                i++;
            while (centre_of(&lines[j], by_lat) > pivot)
                j--;
            if (i <= j) {
                struct line_entry moved = lines[i];
                lines[i++] = lines[j];
                lines[j--] = moved;
            }
        }
        if (j < middle)
            low = i;
        if (middle < i)
            high = j;
    }
}

/* Halving at the median on the way down decides which neighbours merge on the way up. */
static struct extent merge(struct merged_tree *tree, struct line_entry *lines, struct branch branch)
{
    struct line_entry *own = lines + branch.first_leaf;
    if (branch.leaf_count == 1) {
        tree->leaves[branch.first_leaf] = own->leaf;
        return tree->extents[branch.node] = own->extent;
    }
    halve(own, branch.leaf_count, spread_by_lat(own, branch.leaf_count));
    struct extent left = merge(tree, lines, branch_left(branch));
    struct extent right = merge(tree, lines, branch_right(branch));
    return tree->extents[branch.node] = extent_union(left, right);
}

struct merged_tree merged_tree_build(struct line_entry *lines, uint32_t count)
{
    struct merged_tree tree = {
        .extents = memory_new(2 * (size_t)count, sizeof *tree.extents),
        .leaves = memory_new(count, sizeof *tree.leaves),
        .leaf_count = count,
    };
    if (count)
        merge(&tree, lines, branch_root(&tree));
    return tree;
}

void merged_tree_free(struct merged_tree *tree)
{
    free(tree->extents);
    free(tree->leaves);
}
