/* Walks the elements of an XML source. */
#ifndef NETWORK_FORMATS_XML_H
#define NETWORK_FORMATS_XML_H

#include "network/formats/source.h"

struct xml_element {
    const char *name;
    const char **attributes; /* name, value, name, value... NULL */
    unsigned depth;          /* 0 for the root */
};

/* A failure stops the walk, and is given the line number. An end has no attributes. */
typedef enum err_code xml_element_fn(const struct xml_element *element, void *ctx,
                                     struct error *err);

/* From the start of the source. `end` may be NULL. */
enum err_code xml_walk(struct source *source, xml_element_fn *start, xml_element_fn *end, void *ctx,
                       struct error *err);

static inline bool xml_is(const struct xml_element *element, unsigned depth, const char *name)
{
    return element->depth == depth && strcmp(element->name, name) == 0;
}

/* Empty if the element has no such attribute. Ends in a NUL. */
struct text xml_attribute(const struct xml_element *element, const char *name);

#endif
