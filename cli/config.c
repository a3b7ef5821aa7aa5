#include "cli/config.h"

#include <ctype.h>
#include <iconv.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/buffer.h"
#include "base/memory.h"

#define BLANKS " \t"

static bool starts_with(struct text text, struct text start)
{
    return text.size >= start.size && memcmp(text.data, start.data, start.size) == 0;
}

static bool put_utf16_as_utf8(struct text bytes, struct buffer *out)
{
    iconv_t converter = iconv_open("UTF-8", "UTF-16");
    if ((intptr_t)converter == -1)
        return false;
    size_t room = 2 * bytes.size;
    char *from = (char *)bytes.data, *to = buffer_reserve(out, room);
    bool converted = iconv(converter, &from, &bytes.size, &to, &room) != (size_t)-1;
    out->size = (size_t)(to - out->data);
    iconv_close(converter);
    return converted;
}

/* Leaves a terminated string in out. */
static enum err_code decode(struct text bytes, struct buffer *out, struct error *err)
{
    bool readable = true;
    if (starts_with(bytes, TEXT("\xff\xfe")) || starts_with(bytes, TEXT("\xfe\xff")))
        readable = put_utf16_as_utf8(bytes, out);
    else if (starts_with(bytes, TEXT("\xef\xbb\xbf")))
        buffer_put(out, bytes.data + 3, bytes.size - 3);
    else
        buffer_put_text(out, bytes);
    buffer_put_u8(out, 0);
    if (!readable || strlen(out->data) != out->size - 1)
        return error_set(err, ERR_INVALID, "this is not plain text; save it as UTF-8");
    return ERR_OK;
}

static bool is_blank_or_comment(const char *text)
{
    text += strspn(text, BLANKS);
    return *text == '\0' || *text == '#' || *text == ';';
}

static const char *normal_name(char *name)
{
    for (char *letter = name; *letter; letter++)
        *letter = (char)(*letter == '_' ? '-' : tolower((unsigned char)*letter));
    name += strspn(name, "-");
    return starts_with(text_of(name), TEXT("milepost-")) ? name + strlen("milepost-") : name;
}

/* Cuts the quotes and the comment off, in place. NULL if the quotes are wrong. */
static char *bare_value(char *value)
{
    if (*value == '"' || *value == '\'') {
        char *end = strchr(value + 1, *value);
        if (!end || !is_blank_or_comment(end + 1))
            return NULL;
        *end = '\0';
        return value + 1;
    }
    /* A # within a word is no comment: passwords hold them. */
    size_t size = 0;
    while (value[size] && !(value[size] == '#' && (size == 0 || isblank(value[size - 1]))))
        size++;
    value[text_trim((struct text){value, size}).size] = '\0';
    return value;
}

/* Lines pasted from a web page have no-break spaces. Those within quotes stay. */
static void mend_spaces(char *line)
{
    for (; *line && *line != '"' && *line != '\''; line++)
        if (line[0] == '\xc2' && line[1] == '\xa0')
            line[0] = line[1] = ' ';
}

/* Its errors quote no value, since that may be a password. */
static enum err_code parse_line(char *line, config_visit_fn *visit, void *ctx, struct error *err)
{
    mend_spaces(line);
    if (is_blank_or_comment(line))
        return ERR_OK;
    char *name = line + strspn(line, BLANKS);
    if (*name == '[')
        return error_set(err, ERR_INVALID, "this file has no [sections]; remove the line");

    char *name_end = name + strcspn(name, BLANKS "=:");
    char *value = name_end + strspn(name_end, BLANKS);
    bool alone = is_blank_or_comment(value);
    value += *value == '=' || *value == ':';
    value = bare_value(value + strspn(value, BLANKS));
    if (name == name_end)
        return error_set(err, ERR_INVALID, "expected name = value");
    if (!value)
        return error_set(err, ERR_INVALID, "a quoted value must end with the same quote");
    *name_end = '\0';
    return visit(normal_name(name), alone ? NULL : value, ctx, err);
}

enum err_code config_parse(struct text bytes, config_visit_fn *visit, void *ctx, struct error *err)
{
    struct buffer text = {0};
    enum err_code code = decode(bytes, &text, err);
    char *line = text.data;
    for (size_t number = 1; !code && *line; number++) {
        char *end = line + strcspn(line, "\r\n");
        char *next = end + (*end != '\0') + (end[0] == '\r' && end[1] == '\n');
        *end = '\0';
        if (parse_line(line, visit, ctx, err))
            code = error_prefix(err, "line %zu", number);
        line = next;
    }
    buffer_free(&text);
    return code;
}

enum err_code config_read(const char *path, config_visit_fn *visit, void *ctx, struct error *err)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return error_from_errno(err, "cannot open the config file %s", path);
    char *bytes = memory_new(CONFIG_MAX_BYTES + 1, 1);
    size_t size = fread(bytes, 1, CONFIG_MAX_BYTES + 1, file);

    enum err_code code = ERR_OK;
    if (ferror(file))
        code = error_from_errno(err, "cannot read the config file %s", path);
    else if (size > CONFIG_MAX_BYTES)
        code = error_set(err, ERR_TOO_LARGE, "%s is over 1 MiB: is it a config file?", path);
    else if (config_parse((struct text){bytes, size}, visit, ctx, err))
        code = error_prefix(err, "%s", path);
    free(bytes);
    fclose(file);
    return code;
}
