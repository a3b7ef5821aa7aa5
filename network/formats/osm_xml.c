#include <errno.h>

#include "base/excerpt.h"
#include "network/formats/osm.h"
#include "network/formats/xml.h"

struct scan {
    struct osm *osm;
    struct osm_element element;
    struct arena texts; /* of the open element */
    bool open;          /* a way or relation is being gathered */
};

static enum err_code read_id(const struct xml_element *element, const char *name, int64_t *id,
                             struct error *err)
{
    struct text text = text_trim(xml_attribute(element, name));
    char *end;
    errno = 0;
    *id = strtoll(text.data, &end, 10);
    if (!text.size || errno || end != text.data + text.size)
        return error_set(err, ERR_INVALID, "the %s of a <%s> is \"%s\", not a whole number", name,
                         element->name, EXCERPT(text));
    return ERR_OK;
}

/* An editor's file keeps what was deleted in it. */
static bool is_deleted(const struct xml_element *element)
{
    return word_is_among(xml_attribute(element, "action"), "delete") ||
           word_is_among(xml_attribute(element, "visible"), "false");
}

static enum err_code start_node(const struct xml_element *element, void *ctx, struct error *err)
{
    struct scan *scan = ctx;
    if (!xml_is(element, 1, "node") || is_deleted(element))
        return ERR_OK;
    int64_t id;
    struct point point;
    if (read_id(element, "id", &id, err))
        return err->code;
    if (!text_to_number(text_trim(xml_attribute(element, "lon")), &point.lon) ||
        !text_to_number(text_trim(xml_attribute(element, "lat")), &point.lat))
        return error_set(err, ERR_INVALID, "a <node> needs numbers for lon and lat");
    return osm_add_node(scan->osm, id, point, err);
}

static struct text keep(struct scan *scan, const struct xml_element *element, const char *name)
{
    return arena_copy(&scan->texts, text_trim(xml_attribute(element, name)));
}

static enum err_code start_part(struct scan *scan, const struct xml_element *element,
                                struct error *err)
{
    if (xml_is(element, 2, "nd"))
        return read_id(element, "ref", ARRAY_ADD(&scan->element.nodes), err);
    if (xml_is(element, 2, "tag"))
        ARRAY_PUSH(&scan->element.tags,
                   (struct tag){keep(scan, element, "k"), keep(scan, element, "v")});
    if (!xml_is(element, 2, "member"))
        return ERR_OK;
    struct text type = xml_attribute(element, "type");
    struct osm_member *member = ARRAY_ADD(&scan->element.members);
    member->role = keep(scan, element, "role");
    member->kind = word_is_among(type, "node")  ? OSM_NODE
                   : word_is_among(type, "way") ? OSM_WAY
                                                : OSM_RELATION;
    return read_id(element, "ref", &member->id, err);
}

static enum err_code start_way(const struct xml_element *element, void *ctx, struct error *err)
{
    struct scan *scan = ctx;
    if (scan->open)
        return start_part(scan, element, err);
    if (!(xml_is(element, 1, "way") || xml_is(element, 1, "relation")) || is_deleted(element))
        return ERR_OK;
    int64_t id;
    if (read_id(element, "id", &id, err))
        return err->code;
    osm_element_begin(&scan->element, id);
    arena_clear(&scan->texts);
    scan->open = true;
    return ERR_OK;
}

static enum err_code end_way(const struct xml_element *element, void *ctx, struct error *err)
{
    (void)err;
    struct scan *scan = ctx;
    if (scan->open && xml_is(element, 1, "way"))
        osm_add_way(scan->osm, &scan->element);
    else if (scan->open && xml_is(element, 1, "relation"))
        osm_add_relation(scan->osm, &scan->element);
    scan->open = scan->open && element->depth > 1;
    return ERR_OK;
}

static enum err_code scan_xml(struct source *source, enum osm_pass pass, struct osm *osm,
                              struct error *err)
{
    struct scan scan = {.osm = osm};
    enum err_code code = pass == OSM_PASS_WAYS ? xml_walk(source, start_way, end_way, &scan, err)
                                               : xml_walk(source, start_node, NULL, &scan, err);
    osm_element_free(&scan.element);
    arena_free(&scan.texts);
    return code;
}

enum err_code osm_xml_read(struct reading *reading, struct error *err)
{
    return osm_read(reading, scan_xml, err);
}
