#include "api/web/tiles.h"

#define HOST_CHARACTERS "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-:"

struct text tiles_origin(const char *url)
{
    if (!url || (strncmp(url, "http://", 7) != 0 && strncmp(url, "https://", 8) != 0))
        return TEXT("");
    const char *host = strchr(url, '/') + 2, *end = host + strspn(host, HOST_CHARACTERS);
    return end > host && *end == '/' ? (struct text){url, (size_t)(end - url)} : TEXT("");
}

enum err_code tiles_check(const char *url, struct error *err)
{
    if (!url || (tiles_origin(url).size && strstr(url, "{z}") && strstr(url, "{x}") &&
                 (strstr(url, "{y}") || strstr(url, "{-y}"))))
        return ERR_OK;
    return error_set(err, ERR_INVALID,
                     "--tiles needs a URL with one fixed host and {z}, {x} and {y}, such as "
                     "https://tiles.example.org/{z}/{x}/{y}.png");
}
