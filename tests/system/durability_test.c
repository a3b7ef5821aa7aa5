/* The real binary through kills, a full disk, damage, backups, erasure and retention. */
#include <fcntl.h>
#include <glob.h>
#include <pthread.h>
#include <sqlite3.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/clock.h"
#include "ingest/kafka/broker.h"
#include "tests/support/disk.h"
#include "tests/support/testing.h"
#include "tests/support/topic.h"

#define T0 1772438400
#define FLEET 100
#define ROUND_S 100
#define FEED_CLOCK ARGS("--clock", "feed")
#define TINY_HEAD ARGS("--clock", "feed", "--head-size", "64K")

/* Each vehicle drives a or -a from end to end: one piece. */
static const char *round_at(const char *prefix, int number, double start_s, double seconds)
{
    struct buffer lines = {0};
    for (int i = 0; i < 2 * FLEET; i++)
        buffer_printf(&lines,
                      "{\"vehicle\":\"%s-%d\",\"event\":\"%s\",\"edge\":\"%s\",\"time\":%.3f}\n",
                      prefix, i / 2, i % 2 ? "exit" : "enter", number % 2 ? "-a" : "a",
                      start_s + i % 2 * seconds);
    buffer_put_u8(&lines, 0);
    return keep_until_exit(lines.data, free);
}

static struct client_reply post_round(const struct test_server *server, int number)
{
    return test_server_post(server, "/v1/updates",
                            round_at("van", number, T0 + number * ROUND_S, ROUND_S));
}

static void post_rounds(const struct test_server *server, int first, int end)
{
    for (int number = first; number < end; number++)
        assert_status(post_round(server, number), 200);
}

static struct client_reply ask_traffic(const struct test_server *server)
{
    return test_server_get(server, "/v1/traffic?from=%d&to=now&step=1000000", T0 - 1);
}

/* By the time driven, in which a piece that is lost or doubled shows. */
static double stored_rounds(const struct test_server *server)
{
    struct client_reply reply = ask_traffic(server);
    assert_status(reply, 200);
    json_t *rows = json_at(reply.json, "rows");
    double seconds = 0;
    for (size_t i = 0; i < json_array_size(rows); i++)
        seconds += json_number_at(json_array_get(rows, i), "seconds");
    return seconds / (FLEET * ROUND_S);
}

static struct outcome check(const char *folder)
{
    return run_command(ARGS("milepost", "check", "--data", folder));
}

static const char *file_in(const struct test_server *server, const char *pattern)
{
    glob_t found;
    assert_int_equal(glob(kept_printf("%s/%s", server->data, pattern), 0, NULL, &found), 0);
    const char *last = kept_printf("%s", found.gl_pathv[found.gl_pathc - 1]);
    globfree(&found);
    return last;
}

static off_t size_of(const char *path)
{
    struct stat status;
    assert_int_equal(stat(path, &status), 0);
    return status.st_size;
}

/* Posts round after round until it is stopped or one fails. */
struct load {
    const struct test_server *server;
    _Atomic int acknowledged;
    _Atomic bool stopping;
    pthread_t thread;
};

static void *run_load(void *ctx)
{
    struct load *load = ctx;
    while (!load->stopping && post_round(load->server, load->acknowledged).status == 200)
        load->acknowledged++;
    return NULL;
}

static void start_load(struct load *load, int rounds_to_await)
{
    int wanted = load->acknowledged + rounds_to_await;
    assert_int_equal(pthread_create(&load->thread, NULL, run_load, load), 0);
    for (struct patience patience = {0}; load->acknowledged < wanted;)
        assert_true(wait_a_moment(&patience));
}

static void kills_under_load_neither_lose_nor_double(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(TINY_HEAD);
    struct load load = {.server = server};
    for (int kills = 0; kills < 6; kills++) {
        start_load(&load, 9 + kills);
        test_server_kill(server);
        pthread_join(load.thread, NULL);
        assert_exit(check(server->data), 0);
        test_server_restart(server, TINY_HEAD);
        double rounds = stored_rounds(server);
        if (fabs(rounds - load.acknowledged) > 1e-9)
            assert_near(rounds, load.acknowledged + 1, 1e-9); /* the one in flight, whole */
    }
    assert_true(status_number(server, "store.segments") > 0);
    test_server_stop(server);
}

static void limit_file_size(const struct test_server *server, rlim_t bytes)
{
    struct rlimit limit;
    assert_int_equal(getrlimit(RLIMIT_FSIZE, &limit), 0);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    assert_int_equal(prlimit(server->process.pid, RLIMIT_FSIZE, &limit, NULL), 0);
}

static bool is_paused(const struct test_server *server)
{
    return json_is_true(json_at(test_server_get(server, "/v1/status").json, "ingest.paused"));
}

static void a_full_disk_pauses_ingest_until_there_is_room(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(TINY_HEAD);
    post_rounds(server, 0, 10);
    limit_file_size(server, 4096);
    struct client_reply refused = post_round(server, 10);
    assert_status(refused, 507);
    assert_non_null(client_header(refused, "Retry-After"));
    assert_true(is_paused(server));
    await_status_words(server, "ingest.cause", "File too large");
    assert_near(stored_rounds(server), 10, 1e-9);

    limit_file_size(server, RLIM_INFINITY);
    for (struct patience patience = {0}; is_paused(server);)
        assert_true(wait_a_moment(&patience));
    post_rounds(server, 10, 20);

    limit_file_size(server, 4096); /* the last seal fails too */
    test_server_restart(server, TINY_HEAD);
    assert_near(stored_rounds(server), 20, 1e-9);
    test_server_stop(server);
    assert_exit(check(server->data), 0);
}

static void flip_byte(const char *path, off_t offset)
{
    int descriptor = open(path, O_RDWR | O_CLOEXEC);
    char byte = 0;
    assert_int_equal(pread(descriptor, &byte, 1, offset), 1);
    byte ^= 0x10;
    assert_int_equal(pwrite(descriptor, &byte, 1, offset), 1);
    close(descriptor);
}

/* Whichever block is damaged, an answer is the right one or names the file. */
static void a_damaged_block_is_named_and_never_returned(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(FEED_CLOCK);
    post_rounds(server, 0, 20);
    test_server_restart(server, FEED_CLOCK);
    const char *questions[] = {kept_printf("/v1/traffic?from=%d&to=now", T0),
                               kept_printf("/v1/vehicles?edge=a&from=%d&to=%d", T0, T0 + 999),
                               kept_printf("/v1/vehicles/van-7/track?from=%d&to=now", T0)};
    const char *answers[3], *path = file_in(server, "segment-*"), *name = strrchr(path, '/') + 1;
    for (size_t i = 0; i < 3; i++)
        answers[i] = test_server_get(server, "%s", questions[i]).body;
    test_server_stop(server);

    int refusals = 0;
    for (off_t block = 0; block < size_of(path) / 4096; block++) {
        const char *damage = kept_printf("%s: block %d: bad checksum", name, (int)block);
        flip_byte(path, block * 4096 + 2000);
        struct outcome checked = check(server->data);
        assert_exit(checked, 1);
        assert_contains(checked.out, damage);
        test_server_restart(server, FEED_CLOCK);
        for (size_t i = 0; i < 3; i++) {
            struct client_reply reply = test_server_get(server, "%s", questions[i]);
            if (reply.status == 200) {
                assert_string_equal(reply.body, answers[i]);
                continue;
            }
            assert_status(reply, 500);
            assert_contains(reply.body, damage);
            assert_contains(test_server_log(server), damage);
            assert_int_equal(status_number(server, "store.damaged_segments"), 1);
            refusals++;
        }
        test_server_stop(server);
        flip_byte(path, block * 4096 + 2000);
    }
    assert_true(refusals >= 3);
}

static void the_service_goes_on_without_a_lost_segment(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(FEED_CLOCK);
    post_rounds(server, 0, 5);
    test_server_stop(server);
    const char *path = file_in(server, "segment-*");
    assert_int_equal(truncate(path, size_of(path) / 2), 0);
    test_server_restart(server, FEED_CLOCK);
    assert_contains(test_server_log(server), "cut short");
    assert_contains(ask_traffic(server).body, "cut short");
    post_rounds(server, 10, 12);
    json_t *answer = test_server_get(server, "/v1/vehicles?at=%d", T0 + 1050).json;
    assert_int_equal(json_number_at(answer, "count"), FLEET);
    assert_exit(run_command(ARGS("milepost", "backup", "--data", server->data, "--to",
                                 scratch_path("copy"))),
                1);
    test_server_stop(server);
}

static void files_cut_short_or_padded_by_a_crash_cost_nothing_acknowledged(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(FEED_CLOCK);
    post_rounds(server, 0, 3);
    test_server_restart(server, FEED_CLOCK);
    post_rounds(server, 3, 6);
    const char *log = file_in(server, "catalog.db-wal");
    off_t acknowledged = size_of(log);
    post_rounds(server, 6, 7); /* stands for the write that the crash interrupts */
    test_server_kill(server);
    assert_int_equal(truncate(log, (acknowledged + size_of(log)) / 2), 0);
    const char *half_written = kept_printf("%s/segment-00000002.part", server->data);
    assert_int_equal(rename(scratch_file("part", TEXT("milepost seg")), half_written), 0);
    test_server_restart(server, FEED_CLOCK);
    assert_near(stored_rounds(server), 6, 1e-9);
    assert_int_not_equal(access(half_written, F_OK), 0);

    post_rounds(server, 6, 8);
    test_server_kill(server);
    const char *const *patterns = ARGS("catalog.db", "catalog.db-wal", "segment-*", "roads-*");
    for (const char *path; *patterns; patterns++) {
        path = file_in(server, *patterns);
        assert_int_equal(truncate(path, size_of(path) + 40000), 0);
    }
    server->network = NULL;
    test_server_restart(server, FEED_CLOCK);
    assert_near(stored_rounds(server), 8, 1e-9);
    test_server_stop(server);
    assert_exit(check(server->data), 0);
}

static void a_newer_format_is_refused_and_left_alone(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(FEED_CLOCK);
    test_server_stop(server);
    const char *path = file_in(server, "catalog.db");
    sqlite3 *catalog;
    assert_int_equal(sqlite3_open(path, &catalog), SQLITE_OK);
    assert_int_equal(sqlite3_exec(catalog, "PRAGMA user_version = 99", NULL, NULL, NULL),
                     SQLITE_OK);
    sqlite3_close(catalog);

    struct text before = kept_file_content(path);
    const char *const *commands[] = {
        ARGS("milepost", "serve", "--listen", "127.0.0.1:0", "--data", server->data),
        ARGS("milepost", "check", "--data", server->data),
        ARGS("milepost", "backup", "--data", server->data, "--to", scratch_path("copy"))};
    for (size_t i = 0; i < 3; i++) {
        struct outcome outcome = run_command(commands[i]);
        assert_exit(outcome, 1);
        assert_contains(outcome.err, "format version 99");
        assert_contains(outcome.err, "use a newer milepost");
    }
    assert_true(text_equal(kept_file_content(path), before));
}

static struct test_server *back_up(const struct test_server *server)
{
    struct test_server *copy = test_server_new();
    copy->network = NULL;
    assert_exit(run_command(ARGS("milepost", "backup", "--data", server->data, "--to", copy->data)),
                0);
    return copy;
}

static void backups_beside_seals_and_merges_are_whole(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(TINY_HEAD), *copies[3];
    struct load load = {.server = server};
    int before[3], after[3];
    start_load(&load, 20);
    for (size_t i = 0; i < 3; i++) {
        before[i] = load.acknowledged;
        copies[i] = back_up(server);
        after[i] = load.acknowledged;
        assert_exit(check(server->data), 0);
    }
    load.stopping = true;
    pthread_join(load.thread, NULL);

    for (size_t i = 0; i < 3; i++) {
        assert_exit(check(copies[i]->data), 0);
        test_server_restart(copies[i], TINY_HEAD);
        double rounds = stored_rounds(copies[i]);
        assert_near(rounds, round(rounds), 1e-9);
        assert_in_range(lround(rounds), before[i], after[i] + 1);
        const char *track =
            kept_printf("/v1/vehicles/van-7/track?from=%d&to=%d", T0, T0 + before[i] * ROUND_S - 1);
        assert_string_equal(test_server_get(copies[i], "%s", track).body,
                            test_server_get(server, "%s", track).body);
        test_server_stop(copies[i]);
    }
    test_server_stop(server);
}

static void a_backup_resumes_from_its_own_offsets(void **state)
{
    (void)state;
    struct broker *broker;
    struct error err;
    assert_ok(broker_start("fleet", 1, &broker, &err));
    struct test_topic topic = test_topic_open(broker_address(broker), "fleet", NULL);
    test_topic_send_sightings(topic, 0, "before", 30);
    struct test_server *server = test_server_start(test_topic_flags(topic, NULL));
    struct test_server *copy = back_up(server);
    test_topic_send_sightings(topic, 0, "after", 12);
    await_sightings(server, 42);
    test_server_stop(server);

    test_server_restart(copy, test_topic_flags(topic, NULL));
    await_sightings(copy, 42);
    assert_int_equal(status_number(copy, "updates.accepted"), 12);
    test_server_stop(copy);
    broker_stop(broker);
}

static void assert_erased(const struct test_server *server, const char *id)
{
    const char *holder = disk_find(server->data, text_of(id));
    if (holder)
        fail_test("%s is still in %s", id, holder);
    assert_status(test_server_get(server, "/v1/vehicles/%s", id), 404);
    assert_status(test_server_get(server, "/v1/vehicles/%s?at=%d", id, T0 + 50), 404);
    assert_null(strstr(test_server_get(server, "/v1/vehicles?from=%d&to=now", T0).body, id));
    assert_null(strstr(test_server_get(server, "/v1/rejections").body, id));
}

static void an_erased_vehicle_is_in_no_file(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(TINY_HEAD);
    post_rounds(server, 0, 20);
    test_server_restart(server, FEED_CLOCK);
    post_rounds(server, 20, 22);
    const char *lines = kept_printf(
        "{\"vehicle\":\"van-77\",\"event\":\"enter\",\"edge\":\"a\",\"time\":%d,"
        "\"tags\":{\"driver\":\"a private name\"}}\n"
        "{\"vehicle\":\"van-77\",\"event\":\"move\",\"edge\":\"a\",\"pos\":0.1,\"time\":%d}\n"
        "{\"vehicle\":\"van-77\",\"event\":\"enter\",\"edge\":\"nowhere\",\"time\":%d}\n"
        "{\"vehicle\":\"van-78\",\"event\":\"enter\",\"edge\":\"nowhere\",\"time\":%d}\n",
        T0 + 22 * ROUND_S, T0 + 50, T0, T0);
    assert_status(test_server_post(server, "/v1/updates", lines), 422);
    assert_status(test_server_get(server, "/v1/vehicles/van-77"), 200);
    assert_non_null(disk_find(server->data, TEXT("van-77")));

    assert_status(test_server_delete(server, "/v1/vehicles/van-77"), 200);
    assert_erased(server, "van-77");
    assert_null(disk_find(server->data, TEXT("a private name")));
    assert_status(test_server_delete(server, "/v1/vehicles/van-77"), 404);
    test_server_kill(server);
    test_server_restart(server, FEED_CLOCK);
    assert_erased(server, "van-77");
    assert_near(stored_rounds(server), 22 * 0.99, 1e-9);
    assert_contains(test_server_get(server, "/v1/rejections").body, "van-78");
    assert_exit(check(server->data), 0);

    post_rounds(server, 22, 23); /* it comes back, without its past */
    assert_near(stored_rounds(server), 22 * 0.99 + 1, 1e-9);
    test_server_stop(server);
}

/* Each period has ids of its own, which must not pile up either. */
static void ten_retention_periods_level_off(void **state)
{
    (void)state;
    const char *const *flags = ARGS("--clock", "feed", "--retain", "1000s");
    struct test_server *server = test_server_start(flags);
    double most_bytes[2] = {0};
    for (int number = 0; number < 100; number++) {
        const char *lines =
            round_at(kept_printf("period%d", number / 10), number, T0 + number * ROUND_S, ROUND_S);
        assert_status(test_server_post(server, "/v1/updates", lines), 200);
        if (number % 4 != 3)
            continue;
        if (number % 8 == 3)
            test_server_kill(server);
        test_server_restart(server, flags);
        assert_true(status_number(server, "store.head_bytes") < 1 << 20);
        if (number % 8 == 3)
            continue; /* the head still counts what it has replaced */

        /* What is retained (10 rounds), a partition (2.5) and the legs that end in it (10), and
         * half as much again for dead legs, which stay until they are a third of a segment. */
        for (struct patience patience = {0}; status_number(server, "store.pieces") > 34 * FLEET;)
            assert_true(wait_a_moment(&patience));
        double *most = &most_bytes[number >= 50];
        *most = fmax(*most, status_number(server, "store.disk_bytes"));
    }
    assert_true(most_bytes[1] < most_bytes[0] * 1.2);
    assert_near(stored_rounds(server), 10.5, 0.5); /* a piece that touches the limit may count */
    test_server_stop(server);
    assert_null(disk_find(server->data, TEXT("period5")));
}

static void the_wall_clock_empties_a_store_that_gets_no_updates(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(NULL);
    double start_s = (double)clock_wall_ms() / SECOND_MS - 1;
    assert_status(test_server_post(server, "/v1/updates", round_at("sealed", 0, start_s, 1)), 200);
    test_server_restart(server, NULL);
    assert_status(test_server_post(server, "/v1/updates", round_at("recent", 0, start_s, 1)), 200);
    test_server_kill(server);
    test_server_restart(server, ARGS("--retain", "2s"));
    await_status_number(server, "store.pieces", 0);
    assert_int_equal(status_number(server, "store.segments"), 0);
    json_t *answer = test_server_get(server, "/v1/vehicles?from=now-1h&to=now&basis=observed").json;
    assert_int_equal(json_number_at(answer, "count"), 0);
    test_server_stop(server);
    assert_null(disk_find(server->data, TEXT("sealed-")));
}

/* The route was declared several edges and seals ago, and the fleet has taught that a is slow. */
static void live_vehicles_and_predictions_outlast_a_stop_and_a_kill(void **state)
{
    (void)state;
    struct test_server *server = test_server_start(FEED_CLOCK);
    post_rounds(server, 0, 4);
    const char *first = "\"edge\":\"-b\",\"route\":[\"-a\",\"a\",\"c\",\"d\",\"-b\"],"
                        "\"tags\":{\"line\":\"7\"}";
    const char *updates[] = {first, "\"edge\":\"-a\"", "\"edge\":\"a\",\"speed\":7",
                             "\"edge\":\"c\""};
    for (int i = 0; i < 4; i++) {
        const char *line = kept_printf("{\"vehicle\":\"bus\",\"event\":\"enter\",%s,\"time\":%d}",
                                       updates[i], T0 + 400 + 90 * i);
        assert_status(test_server_post(server, "/v1/updates", line), 200);
        const char *questions[] = {"/v1/vehicles/bus?at=now%2B150s&model=linear",
                                   "/v1/vehicles/bus/track?from=now&to=now%2B5m",
                                   "/v1/vehicles?at=now%2B200s&tag=line:7"};
        const char *answers[3];
        for (size_t k = 0; k < 3; k++) {
            answers[k] = test_server_get(server, "%s", questions[k]).body;
            assert_contains(answers[k], "predicted");
        }
        if (i % 2)
            test_server_kill(server);
        test_server_restart(server, FEED_CLOCK);
        for (size_t k = 0; k < 3; k++)
            assert_string_equal(test_server_get(server, "%s", questions[k]).body, answers[k]);
    }
    test_server_stop(server);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(kills_under_load_neither_lose_nor_double),
        cmocka_unit_test(a_full_disk_pauses_ingest_until_there_is_room),
        cmocka_unit_test(a_damaged_block_is_named_and_never_returned),
        cmocka_unit_test(the_service_goes_on_without_a_lost_segment),
        cmocka_unit_test(files_cut_short_or_padded_by_a_crash_cost_nothing_acknowledged),
        cmocka_unit_test(a_newer_format_is_refused_and_left_alone),
        cmocka_unit_test(backups_beside_seals_and_merges_are_whole),
        cmocka_unit_test(a_backup_resumes_from_its_own_offsets),
        cmocka_unit_test(an_erased_vehicle_is_in_no_file),
        cmocka_unit_test(ten_retention_periods_level_off),
        cmocka_unit_test(the_wall_clock_empties_a_store_that_gets_no_updates),
        cmocka_unit_test(live_vehicles_and_predictions_outlast_a_stop_and_a_kill),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
