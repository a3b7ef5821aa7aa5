/* Whatever the fast scanner takes, jansson must read alike. */
#include "tests/support/decoding.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    scanner_takes((struct text){(const char *)data, size});
    return 0;
}
