/* The command line as an operator meets it. */
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "base/version.h"
#include "cli/command.h"
#include "tests/support/server.h"
#include "tests/support/testing.h"

#define START_S 1700000000

/* Each vehicle drives along edge a in a minute, a second after the one before. */
static void post_trips(const struct test_server *server, int first, int count)
{
    struct buffer lines = {0};
    for (int i = first; i < first + count; i++)
        for (int leaving = 0; leaving <= 1; leaving++)
            buffer_printf(&lines,
                          "{\"vehicle\":\"v%d\",\"event\":\"%s\",\"edge\":\"a\",\"time\":%d}\n", i,
                          leaving ? "exit" : "enter", START_S + i + 60 * leaving);
    buffer_put_u8(&lines, 0);
    assert_status(test_server_post(server, "/v1/updates", lines.data), 200);
    buffer_free(&lines);
}

static int count_trips(const struct test_server *server)
{
    struct client_reply reply =
        test_server_get(server, "/v1/vehicles?count=true&from=%d&to=%d", START_S, START_S + 9000);
    assert_status(reply, 200);
    return (int)json_number_at(reply.json, "count");
}

static void assert_refused(const char *const *words, int status, const char *reason)
{
    struct outcome outcome = run_command(words);
    assert_exit(outcome, status);
    assert_contains(outcome.err, reason);
}

static void version_and_help(void **state)
{
    (void)state;
    struct outcome version = run_command(ARGS("milepost", "--version"));
    assert_exit(version, 0);
    assert_string_equal(version.out, "milepost " MILEPOST_VERSION "\n");

    struct outcome overview = run_command(ARGS("milepost", "--help"));
    assert_exit(overview, 0);
    const char *man_page = run_command(ARGS("milepost", "--man")).out;
    for (const struct command *const *command = commands; *command; command++) {
        const char *name = (*command)->name;
        assert_contains(overview.out, (*command)->summary);
        assert_contains(man_page, kept_printf(".SS %s\n", name));
        struct outcome help = run_command(ARGS("milepost", name, "--wrong", "--help"));
        assert_exit(help, 0);
        assert_contains(help.out, kept_printf("Usage: milepost %s", name));
        assert_contains(help.out, "Examples:\n  # ");
    }
}

static void wrong_calls_exit_with_2(void **state)
{
    (void)state;
    assert_exit(run_command(ARGS("milepost")), 2);
    assert_refused(ARGS("milepost", "sevre"), 2, "did you mean serve?");
    assert_refused(ARGS("milepost", "--data", "x", "check"), 2, "the command comes first");
    assert_refused(ARGS("milepost", "backup", "--data", "x"), 2, "--to DIR is missing");
    assert_refused(ARGS("MILEPOST_CLOCK=sun", "milepost", "serve"), 2, "MILEPOST_CLOCK: expected");
}

static void bad_options_leave_the_folder_alone(void **state)
{
    (void)state;
    const struct {
        const char *flags[4];
        int status;
        const char *reason;
    } cases[] = {
        {{"--retain=30"}, 2, "needs a unit"},
        {{"--timezone=Mars/Olympus"}, 2, "--timezone"},
        {{"--listen=127.0.0.1:99999"}, 2, "99999"},
        {{"--tls-key=key.pem"}, 2, "--tls-cert"},
        {{"--kafka=127.0.0.1:0"}, 2, "needs --topic"},
        {{"--partitions=0"}, 2, "needs --kafka"},
        {{"--kafka=127.0.0.1:0", "--topic=t", "--partitions=3-1"}, 2, "--partitions"},
        {{"--kafka=127.0.0.1:0", "--topic=t", "-Xno.such=1"}, 2, "no.such"},
        {{"--tokens", scratch_path("absent")}, 1, "absent"},
        {{"--network", scratch_path("absent")}, 1, "absent"},
    };
    const char *data = scratch_path("data"), *network = test_network_file();
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *const *flags = cases[i].flags;
        assert_refused(ARGS("milepost", "serve", "--listen=127.0.0.1:0", "--data", data,
                            "--network", network, flags[0], flags[1], flags[2]),
                       cases[i].status, cases[i].reason);
        assert_int_not_equal(access(data, F_OK), 0);
    }
    assert_refused(ARGS("milepost", "serve", "--listen=127.0.0.1:0", "--data", data), 1,
                   "--network");
}

static void a_server_takes_options_from_all_three_sources(void **state)
{
    (void)state;
    struct test_server *server = test_server_new();
    const char *config = kept_printf("\xef\xbb\xbf# ours\r\nnetwork = \"%s\"\r\ndata = %s\r\n"
                                     "clock = wall\r\nlisten = nowhere\r\n",
                                     server->network, server->data);
    test_server_launch_command(server, ARGS("MILEPOST_CLOCK=feed", "MILEPOST_LISTEN=elsewhere",
                                            "milepost", "serve", "--listen", "127.0.0.1:0",
                                            "--config", scratch_file("conf", text_of(config))));
    post_trips(server, 0, 1);
    assert_contains(json_string_at(test_server_get(server, "/v1/status").json, "now"),
                    "2023-11-14T22:14:20");
    assert_int_equal(access(server->data, F_OK), 0);
    test_server_stop(server);
}

static void both_signals_end_it_cleanly(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(NULL);
    post_trips(server, 0, 3);
    struct outcome outcome = process_end(&server->process, SIGINT);
    assert_exit(outcome, 0);
    assert_contains(outcome.err, "stopping on SIGINT");

    server->network = NULL;
    test_server_restart(server, NULL);
    kill(server->process.pid, SIGPIPE);
    kill(server->process.pid, SIGXFSZ);
    assert_int_equal(count_trips(server), 3);
    test_server_stop(server);
}

static void a_second_server_is_refused(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(NULL);
    assert_refused(ARGS("milepost", "serve", "--listen=127.0.0.1:0", "--data", server->data), 1,
                   server->data);

    const char *other = scratch_path("data");
    assert_refused(ARGS("milepost", "serve", "--listen", server->url + strlen("http://"), "--data",
                        other, "--network", server->network),
                   1, "another port");
    assert_int_not_equal(access(other, F_OK), 0);
    post_trips(server, 0, 1);
    test_server_stop(server);
}

/* Leaves some of its 600 trips in a segment. */
static struct test_server *start_with_segments(void)
{
    struct test_server *server = test_server_start(ARGS("--head-size", "8K"));
    for (int first = 0; first < 600; first += 200)
        post_trips(server, first, 200);
    for (struct patience patience = {0};
         strstr(test_server_get(server, "/metrics").body, "\nmilepost_store_segments 0\n");)
        assert_true(wait_a_moment(&patience));
    return server;
}

static void a_backup_beside_a_server_gives_the_same_answers(void **state)
{
    (void)state;
    struct test_server *server = start_with_segments(), *copy = test_server_new();
    post_trips(server, 600, 1);
    const char *const *backup =
        ARGS("milepost", "backup", "--data", server->data, "--to", copy->data);
    assert_exit(run_command(backup), 0);
    assert_refused(backup, 1, copy->data);
    post_trips(server, 601, 1);
    assert_exit(run_command(ARGS("milepost", "check", "--data", copy->data)), 0);

    copy->network = NULL;
    test_server_restart(copy, NULL);
    assert_int_equal(count_trips(copy), 601);
    assert_int_equal(count_trips(server), 602);
    const char *query = kept_printf("/v1/vehicles?at=%d", START_S + 100);
    assert_string_equal(test_server_get(copy, "%s", query).body,
                        test_server_get(server, "%s", query).body);
    test_server_stop(copy);
    test_server_stop(server);
}

/* Returns the file's name. */
static const char *damage_a_segment(const char *folder)
{
    glob_t found;
    assert_int_equal(glob(kept_printf("%s/segment-*", folder), 0, NULL, &found), 0);
    const char *path = kept_printf("%s", found.gl_pathv[0]);
    globfree(&found);

    struct text content = kept_file_content(path);
    FILE *file = fopen(path, "r+e");
    assert_non_null(file);
    assert_int_equal(fseek(file, 100, SEEK_SET), 0);
    fputc(content.data[100] ^ 1, file);
    assert_int_equal(fclose(file), 0);
    return strrchr(path, '/') + 1;
}

static void check_names_a_damaged_file(void **state)
{
    (void)state;
    struct test_server *server = start_with_segments();
    const char *const *check = ARGS("milepost", "check", "--data", server->data);
    struct outcome sound = run_command(check);
    assert_exit(sound, 0);
    assert_contains(sound.out, "is sound");
    test_server_stop(server);

    const char *name = damage_a_segment(server->data);
    struct outcome damaged = run_command(check);
    assert_exit(damaged, 1);
    assert_contains(damaged.out, name);

    const char *absent = scratch_path("absent");
    assert_refused(ARGS("milepost", "check", "--data", absent), 1, absent);
    assert_int_not_equal(access(absent, F_OK), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(version_and_help),
        cmocka_unit_test(wrong_calls_exit_with_2),
        cmocka_unit_test(bad_options_leave_the_folder_alone),
        cmocka_unit_test(a_server_takes_options_from_all_three_sources),
        cmocka_unit_test(both_signals_end_it_cleanly),
        cmocka_unit_test(a_second_server_is_refused),
        cmocka_unit_test(a_backup_beside_a_server_gives_the_same_answers),
        cmocka_unit_test(check_names_a_damaged_file),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
