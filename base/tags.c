#include "base/tags.h"

#include <stdlib.h>

static int compare_keys(const void *a, const void *b)
{
    return text_compare(((const struct tag *)a)->key, ((const struct tag *)b)->key);
}

static void put_tag(struct buffer *out, struct tag tag)
{
    buffer_put_field(out, tag.key);
    buffer_put_varint(out, tag.value.data ? tag.value.size + 1 : 0);
    if (tag.value.data)
        buffer_put_text(out, tag.value);
}

void tags_encode(struct tag *tags, size_t count, struct buffer *out)
{
    if (count > 1)
        qsort(tags, count, sizeof *tags, compare_keys);
    for (size_t i = 0; i < count; i++)
        put_tag(out, tags[i]);
}

bool tags_next(struct cursor *tags, struct tag *tag)
{
    if (!cursor_left(tags))
        return false;
    tag->key = cursor_field(tags);
    uint64_t size_plus_one = cursor_varint(tags);
    tag->value = size_plus_one ? cursor_take(tags, size_plus_one - 1) : (struct text){0};
    return !tags->failed;
}

static struct text value_of(struct text tags, struct text key)
{
    struct tag tag;
    for (struct cursor cursor = cursor_over(tags); tags_next(&cursor, &tag);)
        if (text_equal(tag.key, key))
            return tag.value;
    return (struct text){0};
}

bool tags_include(struct text tags, struct text wanted)
{
    struct tag tag;
    for (struct cursor cursor = cursor_over(wanted); tags_next(&cursor, &tag);) {
        struct text value = value_of(tags, tag.key);
        if (!value.data != !tag.value.data || (value.data && !text_equal(value, tag.value)))
            return false;
    }
    return true;
}

struct text tags_apply(struct text tags, struct text changes, struct arena *arena)
{
    if (!changes.size || tags_include(tags, changes))
        return tags;
    struct buffer merged = {0};
    struct cursor olds = cursor_over(tags), news = cursor_over(changes);
    struct tag old, new;
    bool has_old = tags_next(&olds, &old), has_new = tags_next(&news, &new);
    while (has_old || has_new) {
        int order = !has_new ? -1 : !has_old ? 1 : text_compare(old.key, new.key);
        struct tag kept = order < 0 ? old : new;
        if (kept.value.data)
            put_tag(&merged, kept);
        if (order <= 0)
            has_old = tags_next(&olds, &old);
        if (order >= 0)
            has_new = tags_next(&news, &new);
    }
    tags = arena_copy(arena, buffer_text(&merged));
    buffer_free(&merged);
    return tags;
}
