/* One script of all that changes a data folder, with a fault at each of its file calls in turn.
 * Whatever happens, the folder holds what the steps that succeeded left, with the step under way
 * either whole or not at all. */
#include <errno.h>

#include "base/log.h"
#include "store/surveys/surveys.h"
#include "tests/support/disk.h"
#include "tests/support/feed.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define ORIGIN ((struct point){13.4, 52.5})
#define RETAIN_MS (4 * DAY_MS)

/* Ids this long are in a file only if the vehicle is. */
#define FIRST_VEHICLE 4000000000U
#define ERASED_VEHICLE 4000000002U
#define ERASED_ID TEXT("v4000000002")

enum action {
    OPEN, /* closes the engine first, if it is open */
    SUBMIT,
    SURVEY,
    COMPACT,
    ERASE,
};

enum part {
    OLD,      /* past retention once any other is stored */
    EARLY,    /* most of the first half */
    LATE,     /* the rest of it */
    SECOND,   /* most of the second half */
    LATE_TOO, /* the rest of that */
    PART_COUNT,
};

static const struct step {
    enum action action;
    uint32_t argument; /* the map's columns, the part of the feed, or the survey's day */
} script[] = {
    {OPEN, 3},      {SUBMIT, OLD}, {SURVEY, 0},      {COMPACT, 0}, {SUBMIT, EARLY},    {COMPACT, 0},
    {SUBMIT, LATE}, {SURVEY, 10},  {SUBMIT, SECOND}, {OPEN, 4},    {SUBMIT, LATE_TOO}, {ERASE, 0},
};

#define STEP_COUNT COUNT_OF(script)

static struct batch batches[PART_COUNT];
static struct feed_pieces final_pieces;
static uint64_t digests[STEP_COUNT + 1]; /* after so many steps */
static ARRAY(enum disk_call) calls;      /* of the script, without faults */

static enum part part_of(size_t update, size_t count)
{
    if (update < count / 2)
        return update % 7 ? EARLY : LATE;
    return update % 7 ? SECOND : LATE_TOO;
}

static void add_update(enum part part, uint32_t vehicle, const struct mark *mark)
{
    batch_add(&batches[part], text_of(kept_printf("v%u", FIRST_VEHICLE + vehicle)), mark);
}

static void make_batches(void)
{
    struct network *network = roads_grid(ORIGIN, 3, 3, 100);
    struct feed feed = feed_generate(network, 1, 4, 20);
    for (size_t i = 0; i < feed.updates.count; i++) {
        struct update update = feed.updates.items[i];
        add_update(part_of(i, feed.updates.count), update.vehicle, &update.mark);
        update.mark.time_ms -= 10 * DAY_MS;
        add_update(OLD, update.vehicle + 4, &update.mark);
    }
    for (size_t i = 0; i < feed.pieces.count; i++) {
        feed.pieces.items[i].vehicle += FIRST_VEHICLE;
        if (feed.pieces.items[i].vehicle != ERASED_VEHICLE)
            ARRAY_PUSH(&final_pieces, feed.pieces.items[i]);
    }
    for (int64_t part = 0; part < PART_COUNT; part++)
        batch_set_offset(&batches[part], (struct source_offset){TEXT("fleet"), 0, part + 1, 7});
    batch_refuse(&batches[LATE], REFUSAL_SYNTAX,
                 (struct rejection){.source = TEXT("http"), .input = ERASED_ID});
    feed_free(&feed);
    network_free(network);
}

/* What a crash left. */
struct image {
    const char *folder, *story;
    size_t steps_done;
    bool mid_step;
};

struct run {
    struct engine_settings settings;
    struct engine *engine;

    /* Guarded by the disk's lock. */
    size_t steps_done, calls_made;
    size_t failing_call; /* counted from 1; 0 for none */
    int failure;
    bool keeps_failing, takes_images;
    ARRAY(struct image) images;
};

static void take_image(struct run *run, enum disk_luck luck, bool mid_step)
{
    const char *folder = disk_image(run->settings.folder, luck, 2 * run->steps_done + mid_step);
    if (!folder)
        return;
    const char *story = kept_printf("a crash after call %zu with luck %d, and errno %d at call %zu",
                                    run->calls_made, luck, run->failure, run->failing_call);
    ARRAY_PUSH(&run->images, (struct image){folder, story, run->steps_done, mid_step});
}

static void take_images(struct run *run, bool mid_step)
{
    for (enum disk_luck luck = 0; luck < LUCK_COUNT; luck++)
        take_image(run, luck, mid_step);
}

static int before_call(enum disk_call call, void *ctx)
{
    struct run *run = ctx;
    if (run->takes_images) {
        /* Between two writes, nothing has changed but how much of the run has been written. */
        if (call == DISK_WRITE && calls.count && ARRAY_LAST(&calls) == DISK_WRITE)
            take_image(run, calls.count % 3 ? LUCK_NONE : LUCK_ALL, true);
        else
            take_images(run, true);
        ARRAY_PUSH(&calls, call);
    }
    run->calls_made++;
    bool fails = run->calls_made == run->failing_call ||
                 (run->keeps_failing && run->calls_made > run->failing_call);
    return fails ? run->failure : 0;
}

static struct engine_settings settings_for(const char *folder)
{
    struct engine_settings settings = feed_engine_settings();
    settings.folder = folder;
    settings.retain_ms = RETAIN_MS;
    settings.head_bytes = 1 << 20;
    return settings;
}

static enum err_code add_survey(struct engine *engine, uint32_t day, struct error *err)
{
    const struct point corners[] = {{13, 52}, {14, 52}, {14, 53}, {13, 53}};
    const struct survey_point point = {TEXT("camera"), ORIGIN, .speed_mps = day};
    struct survey survey = {text_of(kept_printf("day-%u", day)),
                            FEED_START_MS + ((int64_t)day - 10) * DAY_MS,
                            corners,
                            COUNT_OF(corners),
                            &point,
                            1};
    bool replaced;
    return surveys_add(store_surveys(engine_store(engine)), &survey, &replaced, err);
}

static enum err_code do_step(struct run *run, struct step step, struct error *err)
{
    switch (step.action) {
    case OPEN:
        engine_close(run->engine);
        return engine_open(&run->settings, roads_grid(ORIGIN, step.argument, 3, 100), &run->engine,
                           err);
    case SUBMIT:
        return engine_submit(run->engine, &batches[step.argument], err);
    case SURVEY:
        return add_survey(run->engine, step.argument, err);
    case COMPACT:
        return store_compact(engine_store(run->engine), err);
    case ERASE:
        break;
    }
    enum err_code code = engine_erase(run->engine, ERASED_ID, err);
    return code == ERR_NOT_FOUND ? ERR_OK : code; /* an attempt that failed may have erased it */
}

static bool add_speed(const struct survey_finding *finding, void *total)
{
    *(uint64_t *)total += 1 + (uint64_t)finding->point.speed_mps;
    return true;
}

/* History, the offset, the roads and the survey in force, as one number. */
static uint64_t digest_of(struct engine *engine)
{
    struct store *store = engine_store(engine);
    struct error err;
    struct source_offset offset = {.topic = TEXT("fleet")};
    assert_in_set(store_read_offset(store, &offset, &err), ((uintmax_t[]){ERR_OK, ERR_NOT_FOUND}),
                  2);

    uint64_t speeds = 0;
    struct effort effort = {0};
    struct survey_query query = {{13, 52, 14, 53}, TIME_MAX, .effort = &effort};
    if (store_cutoff_ms(store) > FEED_START_MS - 10 * DAY_MS)
        query.exclude = TEXT("day-0"); /* it may go at any moment */
    assert_ok(surveys_search(store_surveys(store), &query, add_speed, &speeds, &err));

    struct buffer all = {0};
    buffer_put_u64(&all, (uint64_t)offset.next);
    buffer_put_u64(&all, speeds);
    buffer_put_u64(&all, network_edge_count(engine_network(engine)));
    struct feed_pieces pieces = feed_read_pieces(engine);
    for (size_t i = 0; i < pieces.count; i++) {
        const struct piece *piece = &pieces.items[i].piece;
        int64_t fields[] = {pieces.items[i].vehicle, piece->start_ms, piece->end_ms, piece->edge,
                            piece->from_pos,         piece->to_pos};
        buffer_put_text(&all, (struct text){(const char *)fields, sizeof fields});
    }
    uint64_t digest = text_hash(buffer_text(&all));
    ARRAY_FREE(&pieces);
    buffer_free(&all);
    return digest;
}

static void fail_on_damage(const struct error *damage, void *story)
{
    fail_test("%s: %s", (const char *)story, damage->message);
}

static void verify(struct image image)
{
    struct engine_settings settings = settings_for(image.folder);
    struct engine *engine;
    struct error err;
    struct network *map = image.steps_done ? NULL : roads_grid(ORIGIN, 3, 3, 100);
    if (engine_open(&settings, map, &engine, &err))
        fail_test("%s: %s", image.story, err.message);
    uint64_t digest = digest_of(engine);
    if (digest != digests[image.steps_done] &&
        digest != digests[MIN(image.steps_done + image.mid_step, STEP_COUNT)])
        fail_test("%s: this is not what %zu steps leave", image.story, image.steps_done);
    struct store_status found;
    assert_ok(store_check(image.folder, fail_on_damage, (void *)image.story, &found, &err));
    engine_close(engine);

    const char *holder = image.steps_done == STEP_COUNT ? disk_find(image.folder, ERASED_ID) : NULL;
    if (holder)
        fail_test("%s: the erased vehicle is in %s", image.story, holder);
    disk_remove_folder(image.folder);
}

static void begin(struct run *run)
{
    run->settings = settings_for(scratch_path("data"));
    disk_attach(before_call, run);
}

/* Does the next step. Returns whether that succeeded. */
static bool advance(struct run *run)
{
    struct error err;
    enum err_code code = do_step(run, script[run->steps_done], &err);
    if (code && (!run->failure || code != (run->failure == ENOSPC ? ERR_FULL : ERR_IO)))
        fail_test("step %zu, with errno %d at call %zu: %s", run->steps_done, run->failure,
                  run->failing_call, err.message);
    disk_lock();
    run->steps_done += !code;
    disk_unlock();
    return !code;
}

static bool has_failed(struct run *run)
{
    disk_lock();
    bool failed = run->calls_made >= run->failing_call;
    disk_unlock();
    return failed;
}

static void cut_power(struct run *run, bool mid_step)
{
    disk_lock();
    take_images(run, mid_step);
    disk_unlock();
}

/* Returns how many crashes were verified. */
static size_t end(struct run *run)
{
    engine_close(run->engine);
    disk_attach(NULL, NULL);
    size_t count = run->images.count;
    for (size_t i = 0; i < count; i++) {
        verify(run->images.items[i]);
        disk_attach(NULL, NULL);
    }
    ARRAY_FREE(&run->images);
    disk_remove_folder(run->settings.folder);
    return count;
}

/* Also learns what each step leaves, which the other tests go by. */
static void the_power_is_cut_before_each_call(void **state)
{
    (void)state;
    struct run run = {.takes_images = true};
    begin(&run);
    uint64_t merges = 0;
    while (run.steps_done < STEP_COUNT) {
        assert_true(advance(&run));
        digests[run.steps_done] = digest_of(run.engine);
        cut_power(&run, false);
        merges = store_status(engine_store(run.engine)).merges;
    }
    digests[0] = digests[1];
    feed_assert_history(run.engine, &final_pieces);
    assert_true(merges > 0);
    assert_null(disk_find(run.settings.folder, TEXT("v4000000004"))); /* retention dropped it */
    assert_true(end(&run) > 100);
}

/* The step that fails is tried again, as a client or the consumer would. */
static void fail_once(size_t call, int failure)
{
    struct run run = {.failing_call = call, .failure = failure};
    begin(&run);
    bool succeeded = true;
    while (run.steps_done < STEP_COUNT && !has_failed(&run))
        succeeded = advance(&run);

    /* Only a failed sync or removal leaves files that no crash before that call would. */
    enum disk_call kind = calls.items[call - 1];
    if (failure == EIO && (kind == DISK_SYNC || kind == DISK_REMOVE))
        cut_power(&run, !succeeded);
    for (size_t last = run.steps_done + !succeeded; run.steps_done < MIN(last + 1, STEP_COUNT);)
        assert_true(advance(&run));
    assert_int_equal(digest_of(run.engine), digests[run.steps_done]);
    if (run.steps_done == STEP_COUNT)
        assert_null(disk_find(run.settings.folder, ERASED_ID));
    disk_lock();
    take_image(&run, LUCK_NONE, false);
    disk_unlock();
    end(&run);
}

/* The thread sanitizer is ten times slower here, and one failure races much like the next. */
#ifdef __SANITIZE_THREAD__
#define CALLS_APART 5
#else
#define CALLS_APART 1
#endif

/* Writes come in runs that are alike, so the two errors take turns there. */
static void each_call_fails_once(void **state)
{
    (void)state;
    for (size_t call = 1; call <= calls.count; call += CALLS_APART) {
        bool is_write = calls.items[call - 1] == DISK_WRITE;
        if (!is_write || call % 2)
            fail_once(call, EIO);
        if (!is_write || call % 2 == 0)
            fail_once(call, ENOSPC);
    }
}

/* The next process sees what the dead one never synced, and must not build on it as it is. */
static void a_kill_at_each_sync_is_followed_by_a_power_cut(void **state)
{
    (void)state;
    for (size_t call = 1; call <= calls.count; call++) {
        if (calls.items[call - 1] != DISK_SYNC)
            continue;
        struct run run = {.failing_call = call, .failure = EIO, .keeps_failing = true};
        begin(&run);
        while (run.steps_done < STEP_COUNT && !has_failed(&run))
            advance(&run);
        engine_close(run.engine);
        run.failure = 0;
        struct network *map = run.steps_done ? NULL : roads_grid(ORIGIN, 3, 3, 100);
        run.engine = feed_open_engine(&run.settings, map);
        cut_power(&run, true);
        end(&run);
    }
}

static int set_up(void **state)
{
    (void)state;
    log_set_level(LOG_LEVEL_ERROR + 1);
    make_batches();
    return 0;
}

static int tear_down(void **state)
{
    (void)state;
    disk_detach();
    for (size_t i = 0; i < PART_COUNT; i++)
        batch_free(&batches[i]);
    ARRAY_FREE(&final_pieces);
    ARRAY_FREE(&calls);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_power_is_cut_before_each_call),
        cmocka_unit_test(a_kill_at_each_sync_is_followed_by_a_power_cut),
        cmocka_unit_test(each_call_fails_once),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
