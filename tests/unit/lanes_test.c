#include "tests/support/testing.h"

#include "api/http/lanes.h"

static int runs;

static enum err_code answer_at_once(struct request *request)
{
    (void)request;
    runs++;
    return ERR_OK;
}

static enum err_code never_finish(struct request *request)
{
    runs++;
    while (!deadline_passed(request->effort.deadline_s))
        continue;
    return ERR_TIMEOUT;
}

static struct lanes lanes;

/* Too heavy for a brief run, during which a lane comes free. */
static enum err_code finish_in_a_lane(struct request *request)
{
    if (request->effort.deadline_s - clock_steady_s() > 1000)
        return ERR_OK;
    if (runs == 0)
        sem_post(&lanes.free);
    return never_finish(request);
}

static enum err_code run(route_handler_fn *handle, int64_t timeout_ms, struct error *err)
{
    struct site site = {.settings.query_timeout_ms = timeout_ms};
    struct request request = {.site = &site, .route = &(struct route){.handle = handle}};
    runs = 0;
    enum err_code code = lanes_run(&lanes, &request);
    *err = request.error;
    request_close(&request);
    return code;
}

static void a_query_ends_at_its_timeout(void **state)
{
    (void)state;
    struct error err;
    lanes_init(&lanes);
    assert_int_equal(run(never_finish, 30, &err), ERR_TIMEOUT);
    assert_contains(err.message, "--query-timeout");
    assert_int_equal(runs, 1);
    lanes_destroy(&lanes);
}

static void only_heavy_queries_wait_for_a_lane(void **state)
{
    (void)state;
    struct error err;
    lanes_init(&lanes);
    while (sem_trywait(&lanes.free) == 0)
        continue;
    assert_ok(run(answer_at_once, HOUR_MS, &err));
    assert_int_equal(runs, 1);
    assert_int_equal(run(never_finish, 100, &err), ERR_UNAVAILABLE);
    assert_contains(err.message, "busy");
    assert_ok(run(finish_in_a_lane, HOUR_MS, &err));
    assert_int_equal(sem_trywait(&lanes.free), 0);
    lanes_destroy(&lanes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_query_ends_at_its_timeout),
        cmocka_unit_test(only_heavy_queries_wait_for_a_lane),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
