/* Users' bytes, fit to be quoted in a message. */
#ifndef BASE_EXCERPT_H
#define BASE_EXCERPT_H

#include "base/text.h"

struct excerpt {
    char string[80];
};

/* The start of the text as UTF-8, with \xNN for control characters and malformed bytes, and "..."
 * where it was cut. */
struct excerpt excerpt_of(struct text text);

/* The argument of a "%s". */
#define EXCERPT(text) (excerpt_of(text).string)

#endif
