/* GET /, /map/FILE and /v1/map: the map's page, its other files, and its settings. The files hold
 * no data, so they need no token. */
#include "api/http/json.h"
#include "api/http/request.h"
#include "api/web/files.h"
#include "api/web/tiles.h"

#define MEDIA_HTML "text/html; charset=utf-8"

static const char *media_type_of(const char *name)
{
    const char *extension = strrchr(name, '.');
    return strcmp(extension, ".js") == 0    ? "text/javascript; charset=utf-8"
           : strcmp(extension, ".css") == 0 ? "text/css; charset=utf-8"
           : strcmp(extension, ".svg") == 0 ? "image/svg+xml"
                                            : MEDIA_HTML;
}

/* Leaflet cancels a tile by pointing it at a data: URL. */
static void add_policy(struct request *request)
{
    struct text tiles = tiles_origin(request->site->settings.tiles);
    struct buffer policy = {0};
    buffer_printf(&policy,
                  "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
                  "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
                  "img-src 'self'%s%.*s",
                  tiles.size ? " data: " : "", TEXT_ARGS(tiles));
    reply_add_header(request, "Content-Security-Policy", buffer_text(&policy));
    buffer_free(&policy);
}

static enum err_code send_file(struct request *request, struct text name)
{
    const struct web_file *file = web_files;
    while (file->name && !text_equal(text_of(file->name), name))
        file++;
    if (!file->name)
        return error_set(&request->error, ERR_NOT_FOUND,
                         "the map has no file \"%s\"; its page is at /", EXCERPT(name));

    add_policy(request);
    reply_add_header(request, "ETag", text_of(file->etag));
    reply_add_header(request, "Cache-Control", TEXT("no-cache"));
    const char *cached = request_header(request, "If-None-Match");
    if (cached && strstr(cached, file->etag))
        request->reply.status = 304;
    /* A 304 states the length of this body, which libmicrohttpd then leaves out. */
    buffer_put_text(reply_begin(request, media_type_of(file->name)),
                    (struct text){(const char *)file->bytes, file->size});
    return ERR_OK;
}

static enum err_code show_page(struct request *request)
{
    return send_file(request, TEXT("index.html"));
}

static enum err_code show_file(struct request *request)
{
    return send_file(request, request->name);
}

static void put_setting(struct buffer *out, const char *name, const char *value)
{
    if (value)
        json_put_string(json_key(out, name), value);
    else
        json_put_null(json_key(out, name));
}

static enum err_code show_settings(struct request *request)
{
    struct buffer *out = reply_begin(request, MEDIA_JSON);
    json_begin(out, '{');
    put_setting(out, "tiles", request->site->settings.tiles);
    put_setting(out, "credit", request->site->settings.map_credit);
    json_end(out, '}');
    return ERR_OK;
}

const struct route map_page_route = {
    .method = "GET",
    .path = "/",
    .summary = "The map",
    .handle = show_page,
    .reply_type = MEDIA_HTML,
};

const struct route map_file_route = {
    .method = "GET",
    .path = "/map/{file}",
    .summary = "A script, style sheet or image of the map",
    .handle = show_file,
    .reply_type = "*/*",
};

static const struct field settings_fields[] = {
    {"tiles", "The URL of the background tiles", TYPE_STRING, .nullable = true},
    {"credit", "Whom the map credits for its roads and tiles", TYPE_STRING, .nullable = true},
    {0},
};

/* A tile URL may hold a key, so this one needs a token. */
const struct route map_settings_route = {
    .method = "GET",
    .path = "/v1/map",
    .right = RIGHT_READ,
    .summary = "The settings of the map",
    .handle = show_settings,
    .reply = settings_fields,
};
