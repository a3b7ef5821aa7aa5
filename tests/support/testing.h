/* cmocka, with the headers that it needs before it. */
#ifndef TESTS_SUPPORT_TESTING_H
#define TESTS_SUPPORT_TESTING_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base/error.h"

/* Fails the test with a message. Unlike fail_msg, the analyzer knows that it does not return. */
#define fail_test(...)                                                                             \
    do {                                                                                           \
        fail_msg(__VA_ARGS__);                                                                     \
        abort();                                                                                   \
    } while (0)

/* `call` returns an err_code and fills the `struct error err` in scope. */
#define assert_ok(call)                                                                            \
    do {                                                                                           \
        if ((call) != ERR_OK)                                                                      \
            fail_test("%s: %s", #call, err.message);                                               \
    } while (0)

#define assert_near(actual, expected, tolerance)                                                   \
    do {                                                                                           \
        double actual_ = (actual), expected_ = (expected);                                         \
        if (!(fabs(actual_ - expected_) <= (tolerance)))                                           \
            fail_test("%s is %.10g, not %.10g", #actual, actual_, expected_);                      \
    } while (0)

#define assert_contains(string, part)                                                              \
    do {                                                                                           \
        if (!strstr((string), (part)))                                                             \
            fail_test("\"%s\" is not in \"%s\"", (part), (string));                                \
    } while (0)

#endif
