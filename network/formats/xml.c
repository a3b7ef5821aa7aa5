#include "network/formats/xml.h"

#include <expat.h>

struct walk {
    XML_Parser parser;
    xml_element_fn *start, *end;
    void *ctx;
    unsigned depth;
    bool failed;
    struct error *err;
};

static void tell(struct walk *walk, xml_element_fn *visit, struct xml_element element)
{
    if (!visit || walk->failed || visit(&element, walk->ctx, walk->err) == ERR_OK)
        return;
    walk->failed = true;
    error_prefix(walk->err, "line %lu", (unsigned long)XML_GetCurrentLineNumber(walk->parser));
    XML_StopParser(walk->parser, XML_FALSE);
}

static void on_start(void *ctx, const char *name, const char **attributes)
{
    struct walk *walk = ctx;
    tell(walk, walk->start, (struct xml_element){name, attributes, walk->depth++});
}

static void on_end(void *ctx, const char *name)
{
    struct walk *walk = ctx;
    const char *none[] = {NULL};
    tell(walk, walk->end, (struct xml_element){name, none, --walk->depth});
}

static enum err_code feed(struct walk *walk, struct source *source, struct error *err)
{
    struct text piece;
    bool begun = false;
    do {
        if (source_next(source, &piece, err))
            return err->code;
        /* Blank lines before the declaration are not XML, but editors leave them. */
        size_t blank = begun ? 0 : (size_t)(text_trim(piece).data - piece.data);
        begun = true;
        if (XML_Parse(walk->parser, piece.data + blank, (int)(piece.size - blank), !piece.size) ==
            XML_STATUS_OK)
            continue;
        if (walk->failed)
            return err->code;
        return error_set(err, ERR_INVALID, "line %lu: the XML is %s (%s)",
                         (unsigned long)XML_GetCurrentLineNumber(walk->parser),
                         piece.size ? "malformed, or not in the encoding that it declares"
                                    : "cut short",
                         XML_ErrorString(XML_GetErrorCode(walk->parser)));
    } while (piece.size);
    return ERR_OK;
}

enum err_code xml_walk(struct source *source, xml_element_fn *start, xml_element_fn *end, void *ctx,
                       struct error *err)
{
    if (source_rewind(source, err))
        return err->code;
    struct walk walk = {.start = start, .end = end, .ctx = ctx, .err = err};
    walk.parser = XML_ParserCreate(source_is_recoded(source) ? "UTF-8" : NULL);
    if (!walk.parser)
        return error_from_errno(err, "cannot make an XML parser");
    XML_SetUserData(walk.parser, &walk);
    XML_SetElementHandler(walk.parser, on_start, on_end);
    enum err_code code = feed(&walk, source, err);
    XML_ParserFree(walk.parser);
    return code;
}

struct text xml_attribute(const struct xml_element *element, const char *name)
{
    for (const char **pair = element->attributes; *pair; pair += 2)
        if (strcmp(pair[0], name) == 0)
            return text_of(pair[1]);
    return TEXT("");
}
