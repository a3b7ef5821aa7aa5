#include "cli/suggest.h"

#include <ctype.h>
#include <stdbool.h>
#include <string.h>

#include "base/memory.h"

#define MAX_NAME_SIZE 40

static bool same_letter(char a, char b)
{
    return tolower((unsigned char)a) == tolower((unsigned char)b);
}

/* How many letters must be added, dropped, changed or swapped with a neighbour. */
static size_t edit_distance(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t cost[MAX_NAME_SIZE + 1][MAX_NAME_SIZE + 1] = {{0}};
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = MIN(cost[i - 1][j], cost[i][j - 1]) + 1;
            best = MIN(best, cost[i - 1][j - 1] + !same_letter(a[i - 1], b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_size][b_size];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
    size_t typed_size = strlen(suggestion->typed), name_size = strlen(name);
    if (typed_size > MAX_NAME_SIZE || name_size > MAX_NAME_SIZE)
        return;
    size_t distance = edit_distance(suggestion->typed, typed_size, name, name_size);
    size_t shared = MIN(typed_size, name_size);
    bool one_starts_other = shared >= 3 && strncmp(suggestion->typed, name, shared) == 0;
    if (distance > MAX(1, name_size / 3) && !one_starts_other)
        return;
    if (!suggestion->best || distance < suggestion->distance) {
        suggestion->best = name;
        suggestion->distance = distance;
    }
}
