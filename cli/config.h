/* The config file: a `name = value` on each line, or a flag's name alone.
 *
 *     # comments start with # or ;
 *     stale-after = 5m                 # and a # may follow a value
 *     kafka-option = "sasl.password=a #1"
 *
 * A colon or a space may stand for the equals sign. Names may be spelt as on the command line or as
 * in the environment. What stands between quotes is taken as it is. The text is UTF-8, or UTF-16
 * with a byte-order mark, and has any kind of line end. */
#ifndef CLI_CONFIG_H
#define CLI_CONFIG_H

#include "base/error.h"
#include "base/text.h"

#define CONFIG_MAX_BYTES (1 << 20)

/* `name` is in lower case with dashes between words; `value` is NULL if the name stands alone. Both
 * are valid only during the call. A failure ends the reading. */
typedef enum err_code config_visit_fn(const char *name, const char *value, void *ctx,
                                      struct error *err);

/* Errors name the line. Those of config_read name the file too. */
enum err_code config_parse(struct text bytes, config_visit_fn *visit, void *ctx, struct error *err);
enum err_code config_read(const char *path, config_visit_fn *visit, void *ctx, struct error *err);

#endif
