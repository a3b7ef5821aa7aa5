#include "base/excerpt.h"

#include <stdio.h>

struct excerpt excerpt_of(struct text text)
{
    struct excerpt excerpt = {""};
    size_t used = 0;
    while (text.size && used + sizeof "\\xNN..." <= sizeof excerpt.string) {
        unsigned char first = (unsigned char)text.data[0];
        size_t size = text_character_size(text);
        bool c1_control = size == 2 && first == 0xc2 && (unsigned char)text.data[1] < 0xa0;
        if (!size || first < ' ' || first == 0x7f || c1_control) {
            used += (size_t)snprintf(excerpt.string + used, sizeof "\\xNN", "\\x%02x", first);
            size = 1;
        } else {
            memcpy(excerpt.string + used, text.data, size);
            used += size;
        }
        text = (struct text){text.data + size, text.size - size};
    }
    if (text.size)
        memcpy(excerpt.string + used, "...", sizeof "...");
    return excerpt;
}
