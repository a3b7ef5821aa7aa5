/* The config file, and each value in it as every kind of option. */
#include <assert.h>

#include "cli/config.h"
#include "cli/suggest.h"
#include "cli/value.h"

static enum err_code visit(const char *name, const char *value, void *ctx, struct error *err)
{
    (void)ctx;
    suggestion_offer(&(struct suggestion){.typed = name}, "stale-after");
    for (enum option_kind kind = OPTION_FLAG; value && kind <= OPTION_SIZE; kind++) {
        struct option_spec spec = {.kind = kind, .value = "wall|feed", .max = 1 << 30};
        int64_t number;
        if (value_parse(&spec, value, &number, err) == ERR_OK)
            assert(number >= spec.min && number <= spec.max);
    }
    return ERR_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct error err;
    config_parse((struct text){(const char *)data, size}, visit, NULL, &err);
    return 0;
}
