#include "api/http/cluster/census.h"

#include "api/http/json.h"

/* Shares that are equal or apart need no second try. This bounds the search among any others. */
#define MAX_TRIES 10000

#define DESCRIPTION_MAX_BYTES 100

const char *standing_name(enum standing standing)
{
    static const char *const names[] = {"down", "double", "foreign", "starting", "behind", "ready"};
    return names[standing];
}

static int compare_partitions(const void *a, const void *b)
{
    return COMPARE(*(const int32_t *)a, *(const int32_t *)b);
}

bool partitions_have(const struct partitions *partitions, int32_t partition)
{
    return partitions->count && bsearch(&partition, partitions->items, partitions->count,
                                        sizeof partition, compare_partitions);
}

void partitions_describe(const struct partitions *partitions, struct buffer *out)
{
    const int32_t *items = partitions->items;
    for (size_t first = 0, last; first < partitions->count; first = last + 1) {
        for (last = first; last + 1 < partitions->count && items[last + 1] == items[last] + 1;)
            last++;
        buffer_printf(out, "%s%d", first ? "," : "", items[first]);
        if (last > first)
            buffer_printf(out, "-%d", items[last]);
    }
}

void partitions_put_json(const struct partitions *partitions, struct buffer *out)
{
    json_begin(out, '[');
    for (size_t i = 0; i < partitions->count; i++)
        json_put_integer(out, partitions->items[i]);
    json_end(out, ']');
}

struct member member_copy(const struct member *member)
{
    struct member copy = *member;
    size_t count = member->partitions.count;
    copy.partitions.items = memory_copy(member->partitions.items, count, sizeof(int32_t));
    copy.next_offsets.items = memory_copy(member->next_offsets.items, count, sizeof(int64_t));
    copy.partitions.capacity = copy.next_offsets.capacity = count;
    return copy;
}

void member_free(struct member *member)
{
    ARRAY_FREE(&member->partitions);
    ARRAY_FREE(&member->next_offsets);
}

bool members_may_share(const struct member *a, const struct member *b)
{
    for (size_t i = 0; i < a->partitions.count; i++)
        if (partitions_have(&b->partitions, a->partitions.items[i]))
            return true;
    return !a->partitions.count || !b->partitions.count;
}

void census_free(struct census *census)
{
    for (size_t i = 0; i < census->count; i++)
        member_free(&census->items[i]);
    ARRAY_FREE(census);
}

struct choosing {
    const struct member *members;
    ARRAY(size_t) candidates; /* the best first, and only the best of equal shares */
    bool *chosen;             /* by member */
    size_t topic_size;
    bool *offered, *taken; /* by partition */
    size_t tries;
};

static bool is_replica_of_candidate(const struct choosing *choosing, const struct partitions *share)
{
    for (size_t i = 0; i < choosing->candidates.count; i++) {
        const struct partitions *other =
            &choosing->members[choosing->candidates.items[i]].partitions;
        if (other->count == share->count &&
            !memcmp(other->items, share->items, share->count * sizeof *share->items))
            return true;
    }
    return false;
}

static void list_candidates(struct choosing *choosing, size_t count, enum standing standing)
{
    for (size_t i = 0; i < count; i++) {
        const struct partitions *share = &choosing->members[i].partitions;
        if (choosing->members[i].standing != standing || !share->count ||
            is_replica_of_candidate(choosing, share))
            continue;
        ARRAY_PUSH(&choosing->candidates, i);
        for (size_t j = 0; j < share->count; j++)
            choosing->offered[share->items[j]] = true;
    }
}

static bool fits(const struct choosing *choosing, size_t member)
{
    const struct partitions *share = &choosing->members[member].partitions;
    for (size_t i = 0; i < share->count; i++)
        if (choosing->taken[share->items[i]])
            return false;
    return true;
}

static void set_chosen(struct choosing *choosing, size_t member, bool chosen)
{
    const struct partitions *share = &choosing->members[member].partitions;
    for (size_t i = 0; i < share->count; i++)
        choosing->taken[share->items[i]] = chosen;
    choosing->chosen[member] = chosen;
}

/* Covers each offered partition from this one on, or changes nothing and returns false. */
static bool choose_from(struct choosing *choosing, size_t partition)
{
    while (partition < choosing->topic_size &&
           (choosing->taken[partition] || !choosing->offered[partition]))
        partition++;
    if (partition == choosing->topic_size)
        return true;
    for (size_t i = 0; i < choosing->candidates.count && choosing->tries < MAX_TRIES; i++) {
        size_t member = choosing->candidates.items[i];
        if (!partitions_have(&choosing->members[member].partitions, (int32_t)partition) ||
            !fits(choosing, member))
            continue;
        choosing->tries++;
        set_chosen(choosing, member, true);
        if (choose_from(choosing, partition))
            return true;
        set_chosen(choosing, member, false);
    }
    return false;
}

static size_t topic_size_of(const struct census *census)
{
    size_t size = 0;
    for (size_t i = 0; i < census->count; i++)
        if (census->items[i].standing >= STANDING_STARTING)
            size = MAX(size, census->items[i].topic_size);
    return size;
}

static void fill_cover(const struct census *census, const struct choosing *choosing,
                       struct cover *cover)
{
    cover->members.count = cover->missing.count = cover->behind.count = 0;
    for (size_t i = 0; i < census->count; i++) {
        const struct member *member = &census->items[i];
        if (!choosing->chosen[i])
            continue;
        ARRAY_PUSH(&cover->members, i);
        for (size_t j = 0; member->standing == STANDING_BEHIND && j < member->partitions.count; j++)
            ARRAY_PUSH(&cover->behind, member->partitions.items[j]);
    }
    ARRAY_SORT(&cover->behind, compare_partitions);
    for (size_t partition = 0; partition < choosing->topic_size; partition++)
        if (!choosing->taken[partition])
            ARRAY_PUSH(&cover->missing, (int32_t)partition);
    cover->whole = choosing->topic_size && !cover->missing.count;
}

void census_cover(const struct census *census, struct cover *cover)
{
    size_t size = topic_size_of(census);
    struct choosing choosing = {.members = census->items,
                                .chosen = memory_zeroed(census->count, sizeof(bool)),
                                .topic_size = size,
                                .offered = memory_zeroed(size, sizeof(bool)),
                                .taken = memory_zeroed(size, sizeof(bool))};
    list_candidates(&choosing, census->count, STANDING_READY);
    list_candidates(&choosing, census->count, STANDING_BEHIND);
    if (!choose_from(&choosing, 0))
        for (size_t i = 0; i < choosing.candidates.count; i++)
            if (fits(&choosing, choosing.candidates.items[i]))
                set_chosen(&choosing, choosing.candidates.items[i], true);
    fill_cover(census, &choosing, cover);
    ARRAY_FREE(&choosing.candidates);
    free(choosing.chosen);
    free(choosing.offered);
    free(choosing.taken);
}

bool cover_has(const struct cover *cover, size_t place)
{
    for (size_t i = 0; i < cover->members.count; i++)
        if (cover->members.items[i] == place)
            return true;
    return false;
}

void cover_free(struct cover *cover)
{
    ARRAY_FREE(&cover->members);
    ARRAY_FREE(&cover->missing);
    ARRAY_FREE(&cover->behind);
}

/* One that has the partition, or else one that might. */
static const struct member *find_culprit(const struct census *census, int32_t partition)
{
    const struct member *suspect = NULL;
    for (size_t i = 0; i < census->count; i++) {
        const struct member *member = &census->items[i];
        if (member->standing == STANDING_DOUBLE)
            continue;
        if (partitions_have(&member->partitions, partition))
            return member;
        if (!suspect && !member->partitions.count && member->standing < STANDING_BEHIND)
            suspect = member;
    }
    return suspect;
}

enum err_code cover_explain(const struct census *census, const struct cover *cover,
                            struct error *err)
{
    if (!cover->missing.count)
        return error_set(err, ERR_UNAVAILABLE,
                         "no node knows the topic's partitions yet; see \"kafka\" in /v1/status, "
                         "or add local=true for what this node has");
    const struct member *culprit = find_culprit(census, cover->missing.items[0]);
    struct buffer names = {0}, why = {0};
    partitions_describe(&cover->missing, &names);
    if (!culprit)
        buffer_printf(&why, "not in the --partitions of this node or of any --peer");
    else if (culprit->standing >= STANDING_BEHIND)
        buffer_printf(&why, "the nodes' --partitions overlap; make them equal or apart");
    else
        buffer_printf(&why, "%.80s: %.200s", culprit->url ? culprit->url : "this node",
                      culprit->trouble.message);
    error_format(err, ERR_UNAVAILABLE,
                 "no live node for partition%s %.*s (%.*s); see \"cluster\" in /v1/status, or add "
                 "partial=true for the rest of the fleet",
                 cover->missing.count > 1 ? "s" : "", (int)MIN(names.size, DESCRIPTION_MAX_BYTES),
                 buffer_text(&names).data, TEXT_ARGS(buffer_text(&why)));
    buffer_free(&names);
    buffer_free(&why);
    return ERR_UNAVAILABLE;
}
