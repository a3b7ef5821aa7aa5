/* The paper's Algorithm 2: in each subregion that meets the query, only the topmost version that is
 * not excluded is searched.
 *
 * The paper also cuts each version's points along the subregions, and so rewrites old surveys when
 * a new one crosses them. Here a survey's one tree is searched within the bounds of each subregion
 * that it tops, and the points that a newer survey covers are dropped. So files never change. */
#include "store/surveys/internal.h"

#include "base/names.h"

struct exclusions {
    struct names ids;
    ARRAY(struct text) prefixes;
};

/* The top of one footprint's stack. */
struct version {
    struct survey_entry entry;
    const struct footprint *footprint;
    size_t index;                  /* the footprint's */
    ARRAY(struct rectangle) areas; /* around the subregions in which it is on top */
};

struct search {
    struct surveys *surveys;
    const struct survey_query *query;
    struct rectangle area;
    struct exclusions exclusions;
    struct arena ids;
    ARRAY(struct version) versions;
    uint32_t *ranks;                       /* by footprint: 1 + its place among them, or 0 */
    ARRAY(const struct footprint *) newer; /* that may hide points of the version at hand */
    survey_finding_fn *visit;
    void *ctx;
    bool stopped;
};

static struct exclusions read_exclusions(struct text list)
{
    struct exclusions exclusions = {0};
    while (list.data) {
        struct text id = text_trim(text_split(&list, ','));
        if (id.size && id.data[id.size - 1] == '*')
            ARRAY_PUSH(&exclusions.prefixes, (struct text){id.data, id.size - 1});
        else if (id.size)
            names_add(&exclusions.ids, id);
    }
    return exclusions;
}

static bool is_excluded(const struct exclusions *exclusions, struct text id)
{
    for (size_t i = 0; i < exclusions->prefixes.count; i++) {
        struct text prefix = exclusions->prefixes.items[i];
        if (text_equal(prefix, (struct text){id.data, MIN(id.size, prefix.size)}))
            return true;
    }
    return names_find(&exclusions->ids, id) != NAME_NONE;
}

static struct rectangle area_of(struct box box)
{
    double east = box.west > box.east ? box.east + 360 : box.east;
    return (struct rectangle){
        {(int64_t)floor(box.west * SPOT_SCALE), (int64_t)floor(box.south * SPOT_SCALE)},
        {(int64_t)ceil(east * SPOT_SCALE), (int64_t)ceil(box.north * SPOT_SCALE)}};
}

static enum err_code check_deadline(const struct search *search, struct error *err)
{
    if (!deadline_passed(search->query->effort->deadline_s))
        return ERR_OK;
    return error_set(err, ERR_TIMEOUT,
                     "the search of the surveys took too long; narrow the region");
}

struct popping {
    struct search *search;
    size_t footprint;
};

static bool take_unless_excluded(const struct value *row, void *ctx)
{
    const struct popping *popping = ctx;
    struct search *search = popping->search;
    struct survey_entry entry = survey_entry_of(row);
    if (is_excluded(&search->exclusions, entry.id))
        return !deadline_passed(search->query->effort->deadline_s);
    entry.id = arena_copy(&search->ids, entry.id);
    const struct footprint *footprint =
        search->surveys->subregions.footprints.items[popping->footprint].footprint;
    ARRAY_PUSH(&search->versions, (struct version){entry, footprint, popping->footprint, {0}});
    return false;
}

static int compare_ages(const void *a, const void *b)
{
    const struct version *x = a, *y = b;
    if (x->entry.time_ms != y->entry.time_ms)
        return COMPARE(x->entry.time_ms, y->entry.time_ms);
    return text_compare(x->entry.id, y->entry.id);
}

static int compare_numbers(const void *a, const void *b)
{
    const struct version *x = a, *y = b;
    return COMPARE(x->entry.number, y->entry.number);
}

/* Finds the top of the stack of each footprint near the query, and ranks them, the newest highest.
 */
static enum err_code rank_versions(struct search *search, struct error *err)
{
    const struct subregions *subregions = &search->surveys->subregions;
    for (size_t i = 0; i < subregions->footprints.count; i++) {
        struct numbered_footprint region = subregions->footprints.items[i];
        if (frames_meet(&region.footprint->bounds, &search->area) &&
            (catalog_query(search->surveys->reader,
                           "SELECT " SURVEY_ENTRY_COLUMNS " FROM surveys WHERE region = ?"
                           " AND time_ms <= ? ORDER BY time_ms DESC, id DESC",
                           VALUES(NUMBER(region.number), NUMBER(search->query->at_ms)),
                           take_unless_excluded, &(struct popping){search, i}, err) ||
             check_deadline(search, err)))
            return err->code;
    }
    ARRAY_SORT(&search->versions, compare_ages);
    for (size_t i = 0; i < search->versions.count; i++)
        search->ranks[search->versions.items[i].index] = (uint32_t)i + 1;
    return ERR_OK;
}

static bool add_area(size_t footprint, const struct rectangle *bounds, void *ctx)
{
    struct search *search = ctx;
    search->query->effort->searches[STRUCTURE_EXCLUSION_STACKS]++;
    ARRAY_PUSH(&search->versions.items[search->ranks[footprint] - 1].areas, *bounds);
    return true;
}

/* Keeps the versions that are on top somewhere, in the order of their numbers. */
static void keep_visible_versions(struct search *search)
{
    size_t kept = 0;
    for (size_t i = 0; i < search->versions.count; i++)
        if (search->versions.items[i].areas.count)
            search->versions.items[kept++] = search->versions.items[i];
    search->versions.count = kept;
    ARRAY_SORT(&search->versions, compare_numbers);
}

static bool visit_unless_hidden(const struct survey_finding *finding, void *ctx)
{
    struct search *search = ctx;
    struct spot spot = spot_of(finding->point.point);
    if (!frames_meet(&(struct rectangle){{spot.lon, spot.lat}, {spot.lon, spot.lat}},
                     &search->area))
        return true;
    int64_t lon;
    for (size_t i = 0; i < search->newer.count; i++)
        if (footprint_locate(search->newer.items[i], spot, &lon))
            return true;
    search->stopped = !search->visit(finding, search->ctx);
    return !search->stopped;
}

static enum err_code search_version(struct search *search, const struct version *version,
                                    struct error *err)
{
    search->newer.count = 0;
    for (size_t i = 0; i < search->versions.count; i++) {
        const struct version *other = &search->versions.items[i];
        if (search->ranks[other->index] > search->ranks[version->index] &&
            frames_meet(&other->footprint->bounds, &version->footprint->bounds))
            ARRAY_PUSH(&search->newer, other->footprint);
    }
    struct survey_entry entry = version->entry;
    struct text bytes;
    struct survey_file_name name = survey_file_name(entry.number);
    if (files_map(search->surveys->folder.string, name.string, entry.size, &bytes, err))
        return survey_blame(entry, err);
    struct survey_areas areas = {version->areas.items, version->areas.count};
    enum err_code code = survey_file_search(bytes, entry, areas, search->query->effort,
                                            visit_unless_hidden, search, err);
    files_unmap(bytes);
    if (!code)
        return ERR_OK;
    error_prefix(err, "%s", name.string);
    return survey_blame(entry, err);
}

static enum err_code run_search(struct search *search, struct error *err)
{
    if (rank_versions(search, err))
        return err->code;
    if (!search->versions.count)
        return ERR_OK;
    if (!subregions_search(&search->surveys->subregions, search->area, search->ranks,
                           search->query->effort->deadline_s, add_area, search))
        return check_deadline(search, err);
    keep_visible_versions(search);
    for (size_t i = 0; i < search->versions.count && !search->stopped; i++)
        if (check_deadline(search, err) || search_version(search, &search->versions.items[i], err))
            return err->code;
    return ERR_OK;
}

enum err_code surveys_search(struct surveys *surveys, const struct survey_query *query,
                             survey_finding_fn *visit, void *ctx, struct error *err)
{
    struct search search = {
        .surveys = surveys,
        .query = query,
        .area = area_of(query->box),
        .exclusions = read_exclusions(query->exclude),
        .visit = visit,
        .ctx = ctx,
    };
    pthread_rwlock_rdlock(&surveys->state);
    search.ranks = memory_zeroed(surveys->subregions.footprints.count, sizeof *search.ranks);
    enum err_code code = run_search(&search, err);
    pthread_rwlock_unlock(&surveys->state);

    for (size_t i = 0; i < search.versions.count; i++)
        ARRAY_FREE(&search.versions.items[i].areas);
    ARRAY_FREE(&search.versions);
    ARRAY_FREE(&search.newer);
    ARRAY_FREE(&search.exclusions.prefixes);
    names_free(&search.exclusions.ids);
    arena_free(&search.ids);
    free(search.ranks);
    return code;
}
