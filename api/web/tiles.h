/* The URL of an optional background for the map, such as https://example.org/{z}/{x}/{y}.png. */
#ifndef API_WEB_TILES_H
#define API_WEB_TILES_H

#include "base/error.h"
#include "base/text.h"

/* Gives ERR_INVALID unless the URL has one fixed origin, and {z}, {x} and {y}. Accepts NULL. */
enum err_code tiles_check(const char *url, struct error *err);

/* The scheme, host and port, which are safe in a header; empty for NULL or if there are none. */
struct text tiles_origin(const char *url);

#endif
