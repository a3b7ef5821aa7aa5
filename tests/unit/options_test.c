#include "cli/config.h"
#include "cli/groups.h"
#include "cli/value.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

static enum err_code try_read(const char *const *words, struct options **out, struct error *err)
{
    const struct command *const *command = commands;
    while (strcmp((*command)->name, words[0]) != 0)
        command++;
    struct strings arguments = {words + 1, 0};
    while (arguments.items[arguments.count])
        arguments.count++;
    return options_read(*command, arguments, out, err);
}

static void release_options(void *options)
{
    options_free(options);
}

static struct options *read_words(const char *const *words)
{
    struct error err;
    struct options *options;
    assert_ok(try_read(words, &options, &err));
    return keep_until_exit(options, release_options);
}

static const char *refusal_of(const char *const *words)
{
    struct error err;
    struct options *options;
    assert_int_not_equal(try_read(words, &options, &err), ERR_OK);
    assert_null(options);
    return kept_printf("%s", err.message);
}

static const char *refusal_of_file(struct text content)
{
    return refusal_of(ARGS("serve", "--data=d", "--config", scratch_file("conf", content)));
}

static void the_stronger_source_wins(void **state)
{
    (void)state;
    const char *file =
        scratch_file("conf", TEXT("data=/d\nhorizon=1m\nstale-after=1m\nretain=1m\nno-auth\n"));
    setenv("MILEPOST_CONFIG", file, 1);
    setenv("MILEPOST_STALE_AFTER", "2m", 1);
    setenv("MILEPOST_RETAIN", "2m", 1);
    setenv("MILEPOST_HORIZON", "", 1);
    setenv("MILEPOST_NO_AUTH", "No", 1);
    struct options *options = read_words(ARGS("serve", "--retain", "9m", "--retain=3m"));
    clearenv();

    assert_int_equal(options_number(options, "horizon"), MINUTE_MS);
    assert_int_equal(options_number(options, "stale-after"), 2 * MINUTE_MS);
    assert_int_equal(options_number(options, "retain"), 3 * MINUTE_MS);
    assert_false(options_flag(options, "no-auth"));
    assert_string_equal(options_text(options, "clock"), "wall");
    assert_false(options_given(options, "clock"));
    assert_null(options_text(options, "network"));
}

static void lists_add_up_with_the_strongest_last(void **state)
{
    (void)state;
    const char *file = scratch_file("conf", TEXT("kafka-property = a=1\nkafka-property b=2"));
    setenv("MILEPOST_KAFKA_PROPERTY", "c=3", 1);
    setenv("MILEPOST_KAFKA_PROPERTY_2", "d=4, 5", 1);
    struct options *options =
        read_words(ARGS("serve", "--data=d", "-X", "e=6", "-c", file, "-Xf=7"));
    clearenv();

    const char *expected[] = {"a=1", "b=2", "c=3", "d=4, 5", "e=6", "f=7"};
    struct strings list = options_list(options, "kafka-property");
    assert_int_equal(list.count, COUNT_OF(expected));
    for (size_t i = 0; i < COUNT_OF(expected); i++)
        assert_string_equal(list.items[i], expected[i]);
}

static void a_file_reads_the_same_however_it_was_saved(void **state)
{
    (void)state;
    const struct text forms[] = {
        TEXT("topic = a#1"),
        TEXT("\xef\xbb\xbftopic=a#1\r\n"),
        TEXT("# note\r; note\r\r\t TOPIC :\ta#1  # note\r"),
        TEXT("--topic \"a#1\" # note\n"),
        TEXT("topic\xc2\xa0=\xc2\xa0 a#1\xc2\xa0\n"),
        TEXT("MILEPOST_TOPIC='a#1'\n"),
        TEXT("to = another command's\ntopic = first\ntopic = a#1\n"),
        TEXT("\xff\xfet\0o\0p\0i\0c\0=\0a\0#\0\x31\0\r\0\n\0"),
        TEXT("\xfe\xff\0t\0o\0p\0i\0c\0=\0a\0#\0\x31"),
    };
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        const char *file = scratch_file("conf", forms[i]);
        struct options *options = read_words(ARGS("serve", "--data=d", "--config", file));
        assert_string_equal(options_text(options, "topic"), "a#1");
    }
}

static void a_relative_path_starts_at_the_file(void **state)
{
    (void)state;
    const char *file = scratch_file("conf", TEXT("data = \"my data\"\nnetwork = /maps/city"));
    struct options *options = read_words(ARGS("serve", "--config", file));
    int folder_size = (int)(strrchr(file, '/') - file);
    assert_string_equal(options_text(options, "data"),
                        kept_printf("%.*s/my data", folder_size, file));
    assert_string_equal(options_text(options, "network"), "/maps/city");
}

static void a_wrong_file_is_refused_with_its_line(void **state)
{
    (void)state;
    assert_contains(refusal_of_file(TEXT("\r\n\r\nretian = 9d")),
                    "conf: line 3: unknown option retian; did you mean retain?");
    assert_contains(refusal_of_file(TEXT("clock = sun")), "line 1: clock: expected wall|feed");
    assert_contains(refusal_of_file(TEXT("retain")), "retain needs a value");
    assert_contains(refusal_of_file(TEXT("retain = # later")), "the value is empty");
    assert_contains(refusal_of_file(TEXT("[serve]")), "no [sections]");
    assert_contains(refusal_of_file(TEXT("config = other")), "cannot name another");
    assert_contains(refusal_of_file(TEXT("t\0o\0")), "save it as UTF-8");
    assert_null(strstr(refusal_of_file(TEXT("kafka-property = \"sasl.password=hush")), "hush"));
    assert_contains(refusal_of(ARGS("check", "-c", scratch_path("absent"))), "cannot open");

    char *large = keep_until_exit(memory_zeroed(CONFIG_MAX_BYTES + 1, 1), free);
    assert_contains(refusal_of_file((struct text){large, CONFIG_MAX_BYTES + 1}), "over 1 MiB");
}

static void a_wrong_command_line_is_explained(void **state)
{
    (void)state;
    assert_contains(refusal_of(ARGS("serve")), "--data DIR is missing");
    assert_contains(refusal_of(ARGS("serve", "--data", "--clock=feed")), "--data needs a value");
    assert_contains(refusal_of(ARGS("serve", "--netwrok=x")), "did you mean --network?");
    assert_contains(refusal_of(ARGS("serve", "--stale", "1m")), "did you mean --stale-after?");
    assert_contains(refusal_of(ARGS("serve", "-clock", "feed")), "did you mean --clock?");
    assert_string_equal(refusal_of(ARGS("serve", "--zebra=hush")), "unknown option --zebra");
    assert_contains(refusal_of(ARGS("check", "--listen=x")), "an option of serve, not of check");
    assert_contains(refusal_of(ARGS("check", "--data=d", "--", "--x")), "unexpected argument");
    assert_contains(refusal_of(ARGS("serve", "--head-size=64")), "the least is 1K");
    assert_contains(refusal_of(ARGS("serve", "--horizon=2d")), "the most is 1d");
    assert_contains(refusal_of(ARGS("serve", "--max-connections=1.5")), "a whole number");
}

static void sizes_are_binary(void **state)
{
    (void)state;
    struct option_spec spec = {.kind = OPTION_SIZE};
    struct error err;
    int64_t bytes;
    for (const char *const *text = ARGS("1572864", "1536k", "1.5M", "1.5 MB", "1.5MiB"); *text;
         text++) {
        assert_ok(value_parse(&spec, *text, &bytes, &err));
        assert_int_equal(bytes, 1572864);
    }
    for (const char *const *text = ARGS("M", "-1M", "1,5M", "1X", "99999999999G"); *text; text++)
        assert_int_equal(value_parse(&spec, *text, &bytes, &err), ERR_INVALID);
}

static void the_help_states_the_defaults_of_the_library(void **state)
{
    (void)state;
    struct error err;
    struct options *options = read_words(ARGS("serve", "--data=d"));
    struct engine_settings engine, usual_engine = engine_defaults();
    assert_ok(engine_settings_from(options, &engine, &err));
    assert_int_equal(engine.index, usual_engine.index);
    assert_int_equal(engine.head_bytes, usual_engine.head_bytes);
    assert_int_equal(engine.motion.stale_after_ms, usual_engine.motion.stale_after_ms);
    assert_int_equal(engine.motion.horizon_ms, usual_engine.motion.horizon_ms);

    struct server_settings http = server_settings_from(options), usual_http = server_defaults();
    assert_string_equal(http.listen, usual_http.listen);
    assert_int_equal(http.max_connections, usual_http.max_connections);
    assert_int_equal(http.max_body_bytes, usual_http.max_body_bytes);
    assert_int_equal(http.query_timeout_ms, usual_http.query_timeout_ms);
    assert_int_equal(http.client_timeout_ms, usual_http.client_timeout_ms);
}

static void index_names_match_their_kinds(void **state)
{
    (void)state;
    const char *names[] = {[INDEX_AUTO] = "auto",
                           [INDEX_INTERVAL] = "interval",
                           [INDEX_PRIORITY] = "priority",
                           [INDEX_ORDERED] = "ordered"};
    for (size_t kind = 0; kind < COUNT_OF(names); kind++) {
        struct options *options = read_words(ARGS("serve", "--data=d", "--index", names[kind]));
        assert_int_equal(options_number(options, "index"), kind);
    }
}

static void no_option_hides_another(void **state)
{
    (void)state;
    for (const struct command *const *command = commands; *command; command++) {
        const struct option_group *group;
        for (size_t i = 0; (group = command_group(*command, i)); i++)
            for (const struct option_spec *spec = group->specs; spec->name; spec++)
                assert_ptr_equal(command_option(*command, spec->name), spec);
    }
}

int main(void)
{
    clearenv();
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_stronger_source_wins),
        cmocka_unit_test(lists_add_up_with_the_strongest_last),
        cmocka_unit_test(a_file_reads_the_same_however_it_was_saved),
        cmocka_unit_test(a_relative_path_starts_at_the_file),
        cmocka_unit_test(a_wrong_file_is_refused_with_its_line),
        cmocka_unit_test(a_wrong_command_line_is_explained),
        cmocka_unit_test(sizes_are_binary),
        cmocka_unit_test(the_help_states_the_defaults_of_the_library),
        cmocka_unit_test(index_names_match_their_kinds),
        cmocka_unit_test(no_option_hides_another),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
