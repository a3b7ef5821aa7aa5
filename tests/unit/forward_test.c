/* An update that a node passes on through Kafka must decode to the mark that it had. */
#include "api/http/cluster/forward.h"
#include "base/tags.h"
#include "ingest/decode/decode.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

static void updates_survive_any_options(void **state)
{
    (void)state;
    struct error err;
    struct network *network = roads_grid((struct point){13.4, 52.5}, 2, 2, 100);
    struct decode_options odd = {0};
    assert_ok(decode_option_set(&odd, TEXT("speed_unit"), TEXT("knots"), &err));
    assert_ok(decode_option_set(&odd, TEXT("columns"), TEXT("vehicle=edge,speed=pos"), &err));
    struct decoder *decoder = decoder_new(network, &odd);

    struct buffer tags = {0}, json = {0};
    tags_encode((struct tag[]){{TEXT("a\"b"), TEXT("\xc3\xa9\n")},
                               {TEXT("gone"), {0}},
                               {TEXT("void"), TEXT("")}},
                3, &tags);
    const struct spot spot = {134001234, 525004321};
    const struct mark marks[] = {
        {1, 0, 0, .speed = SPEED_UNKNOWN, .event = EVENT_ENTER, .route = TEXT("\1\3")},
        {1772438400251, 2, 1234567, .speed = 299999999, .event = EVENT_MOVE, .route = TEXT("")},
        {1772438400000, 1, 1, .speed = 0, .event = EVENT_EXIT, .tags = buffer_text(&tags)},
        {1000, EDGE_NONE, .speed = 1, .event = EVENT_FIX, .fix = {spot, 3599, FIX_UNKNOWN - 1}},
        {2000, EDGE_NONE, .speed = 7, .event = EVENT_FIX, .fix = {spot, FIX_UNKNOWN, FIX_UNKNOWN}},
    };
    struct batch batch = {0};
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        struct text vehicle = i % 2 ? TEXT(" 007 ") : TEXT("bus \\ \"7\"");
        json.size = 0;
        update_put_json(network, vehicle, &marks[i], &json);
        decode_message(decoder, buffer_text(&json), TEXT("test"), 0, &batch);
        if (batch.updates.count != i + 1 || !mark_equal(&batch.updates.items[i].mark, &marks[i]))
            fail_test("%.*s", TEXT_ARGS(buffer_text(&json)));
        assert_true(text_equal(batch.vehicles.items[batch.updates.items[i].vehicle], vehicle));
    }
    batch_free(&batch);
    buffer_free(&json);
    buffer_free(&tags);
    decoder_free(decoder);
    network_free(network);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(updates_survive_any_options)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
