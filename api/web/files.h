/* The files of the map, compiled into the binary by scripts/embed-files. */
#ifndef API_WEB_FILES_H
#define API_WEB_FILES_H

#include <stddef.h>

struct web_file {
    const char *name; /* such as "index.html" or "panels/road.js" */
    const char *etag; /* in its quotes */
    const unsigned char *bytes;
    size_t size;
};

/* Ends with {0}. */
extern const struct web_file web_files[];

#endif
