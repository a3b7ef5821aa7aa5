/* Which settings a server accepts. Nothing here opens a socket. */
#include "tests/support/testing.h"

#include "api/http/access.h"

#define SECRET "0123456789abcdef"

static struct error err;

static enum err_code load(struct server_settings settings, bool loopback, const char *tokens)
{
    struct access access;
    settings.listen = "0.0.0.0:8080";
    settings.tokens_file = tokens ? "tokens" : NULL;
    enum err_code code = access_load(&access, &settings, &(struct listener){.loopback = loopback},
                                     text_of(tokens ? tokens : ""), &err);
    access_free(&access);
    return code;
}

static void beyond_loopback_needs_a_decision(void **state)
{
    (void)state;
    struct server_settings plain = {0}, open = {.no_auth = true};
    assert_ok(load(plain, true, NULL));
    assert_int_equal(load(plain, false, NULL), ERR_INVALID);
    assert_contains(err.message, "--tokens FILE, or --no-auth");
    assert_ok(load(open, false, NULL));
    assert_ok(load(plain, false, "read " SECRET));
    assert_int_equal(load(open, false, "read " SECRET), ERR_INVALID);
}

static void a_wrong_tokens_file_is_refused_without_quoting_it(void **state)
{
    (void)state;
    struct server_settings plain = {0};
    assert_ok(load(plain, true, "\xef\xbb\xbf# Ours\r\n\r\n read,write\t" SECRET " # depot\r\n"));
    static const char *const cases[][2] = {
        {"# none\n", "no token"},          {"\n" SECRET, "line 2"},
        {SECRET " read", "line 1"},        {"read " SECRET " x", "line 1"},
        {"read 0123456789a", "16 to 255"}, {"read \"" SECRET "\"", "letters"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(load(plain, true, cases[i][0]), ERR_INVALID);
        assert_contains(err.message, cases[i][1]);
        assert_null(strstr(err.message, "0123"));
    }
}

static void an_origin_that_could_never_match_is_refused(void **state)
{
    (void)state;
    struct server_settings settings = {.allowed_origins = "https://a.example, http://b.example:81"};
    assert_ok(load(settings, true, NULL));
    static const char *const wrong[] = {"a.example", "https://a.example/", "null"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        settings.allowed_origins = wrong[i];
        assert_int_equal(load(settings, true, NULL), ERR_INVALID);
    }
}

static void a_wrong_address_is_refused(void **state)
{
    (void)state;
    static const char *const wrong[] = {"", "localhost", "127.0.0.1:", "127.0.0.1:65536", "::1:80"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++) {
        struct listener listener;
        assert_int_equal(listener_bind(wrong[i], &listener, &err), ERR_INVALID);
        assert_contains(err.message, "HOST:PORT");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(beyond_loopback_needs_a_decision),
        cmocka_unit_test(a_wrong_tokens_file_is_refused_without_quoting_it),
        cmocka_unit_test(an_origin_that_could_never_match_is_refused),
        cmocka_unit_test(a_wrong_address_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
