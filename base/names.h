/* Numbers distinct names 0, 1, 2... in the order in which they are added, so that whatever
 * belongs to a name can live in a plain array. A zeroed table is empty. */
#ifndef BASE_NAMES_H
#define BASE_NAMES_H

#include "base/arena.h"
#include "base/array.h"
#include "base/text.h"

#define NAME_NONE UINT32_MAX

struct names {
    ARRAY_OF(struct text); /* by number */
    struct name_slot *slots;
    size_t slot_count;
    struct arena copies;
};

/* Returns the name's number. A new name is copied, and its number is the count before the call. */
uint32_t names_add(struct names *names, struct text name);

/* Returns the name's number, or NAME_NONE. */
uint32_t names_find(const struct names *names, struct text name);

/* Forgets the names, but keeps some memory for the next ones. */
void names_clear(struct names *names);
void names_free(struct names *names);

#endif
