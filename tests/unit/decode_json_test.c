#include "base/random.h"
#include "tests/support/decoding.h"
#include "tests/support/process.h"
#include "tests/support/roads.h"
#include "tests/support/testing.h"

#define ENTER "'vehicle':'a','event':'enter','edge':'e0_0','time':1772438400"
#define ENTERED "a 1772438400000 enter e0_0 0"
#define FIX "'vehicle':'a','time':1772438400"

/* JSON is written here with single quotes, which need no escapes. */
static struct text json(const char *quoted)
{
    char *copy = keep_until_exit(memory_copy_string(quoted), free);
    for (char *quote = copy; (quote = strchr(quote, '\''));)
        *quote = '"';
    return text_of(copy);
}

static const char *const good[][2] = {
    {"{" ENTER "}", ENTERED},
    {"{'time': '2026-03-02T13:30:00.250+05:30', 'speed': 8.3, 'edge': '-e0_0', 'event': 'exit', "
     "'route': ['e1_0', 'n2_0'], 'tags': {'z': '', 'b': null}, 'vehicle': 'a', 'more': true}",
     "a 1772438400250 exit -e0_0 1 speed=8.3 route=e1_0,n2_0, b=(null) z="},
    {"{'vehicle':'a','event':'move','edge':'e0_0','time':1772438400123,'pos':4e-1,'speed':'0'}",
     "a 1772438400123 move e0_0 0.4 speed=0"},
    {"{" ENTER ",'route':[],'tags':{},'speed':null}", ENTERED " route="},
    {"{" ENTER ",'route':null,'tags':null,'x':{'y':[1e999,NaN]}}", ENTERED},
    {"{" ENTER ",'vehicle':9007199254740993}", "9007199254740993 1772438400000 enter e0_0 0"},
    {"{" ENTER ",'vehicle':123456789012345678901234567890,'x':[]}",
     "123456789012345678901234567890 1772438400000 enter e0_0 0"},
    {"{" ENTER ",'vehicle':'007'}", "007 1772438400000 enter e0_0 0"},
    {"{" ENTER ",'vehicle':'M\\u00fcller 1\\/b'}", "Müller 1/b 1772438400000 enter e0_0 0"},
    {"{" ENTER ",'vehicle':'Müller 1'}", "Müller 1 1772438400000 enter e0_0 0"},
    {"{" FIX ",'lon':13.40000005,'lat':52.5,'heading':360,'accuracy':4.25}",
     "a 1772438400000 fix 13.4000001,52.5 heading=0 accuracy=4.3"},
    {"{" FIX ",'lon':-180,'lat':0,'heading':-1,'accuracy':0}", "a 1772438400000 fix -180,0"},
    {"{'Vehicle ID':7,'timestamp':1772438400,'latitude':52.5,'lng':13.4,'speed_kmh':36,"
     "'tags':{'k':'v'}}",
     "7 1772438400000 fix 13.4,52.5 speed=10 k=v"},
    {"{'position':{'id':0,'attributes':{'motion':true},'deviceId':3,'protocol':'osmand',"
     "'serverTime':'2026-03-02T08:00:09.000+00:00','fixTime':'2026-03-02T08:00:00.000+00:00',"
     "'valid':true,'latitude':52.5,'longitude':13.4,'speed':36.0,'course':90.0,'accuracy':0.0},"
     "'device':{'id':3,'name':'Van','uniqueId':'0123'}}",
     "0123 1772438400000 fix 13.4,52.5 heading=90 speed=18.52"},
};

static void test_good_updates(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT_OF(good); i++)
        assert_string_equal(decoded(json(good[i][0]), ""), kept_printf("%s\n", good[i][1]));
}

static void test_a_bad_line_names_its_cause_and_stops_nothing(void **state)
{
    (void)state;
    static const char *const bad[][2] = {
        {"{" ENTER, "syntax: not valid JSON"},
        {"{" ENTER ",}", "syntax: not valid JSON"},
        {"{" ENTER ",'pos':01}", "syntax: not valid JSON"},
        {"{" ENTER ",'vehicle':'\xff'}", "not UTF-8"},
        {"null", "syntax: an update must be one JSON object"},
        {"{}", "field: vehicle is missing"},
        {"{" ENTER ",'vehicle':''}", "field: vehicle is empty"},
        {"{" ENTER ",'vehicle':1.5}", "field: vehicle must be a string or an integer"},
        {"{" ENTER ",'event':'leave'}", "must be enter, move or exit"},
        {"{" ENTER ",'event':'move'}", "field: pos is missing"},
        {"{" ENTER ",'edge':null}", "field: edge is missing"},
        {"{" ENTER ",'edge':12}", "edge: unknown edge \"12\""},
        {"{" ENTER ",'route':['e1_0','x']}", "edge: unknown edge \"x\" in the route"},
        {"{" ENTER ",'route':'e1_0'}", "route must be a list"},
        {"{" ENTER ",'tags':{'seats':4}}", "strings or null"},
        {"{" ENTER ",'pos':1.01}", "pos 1.01 is out of range"},
        {"{" ENTER ",'speed':-1}", "speed -1 is out of range"},
        {"{" ENTER ",'speed':1e999}", "speed 1e999 is out of range"},
        {"{" ENTER ",'time':NaN}", "time must be"},
        {"{" ENTER ",'time':1e999}", "outside the years"},
        {"{" ENTER ",'time':'2026-03-02T08:00:00'}", "--timezone"},
        {"{" FIX "}", "event is missing"},
        {"{" FIX ",'lon':13.4}", "lat is missing"},
        {"{" FIX ",'lon':0,'lat':0.0}", "place: lon 0, lat 0.0: a receiver"},
        {"{" FIX ",'lon':999,'lat':99}", "place: lon 999, lat 99: out of range"},
        {"{" FIX ",'lon':-1e999,'lat':52}", "out of range"},
        {"{" FIX ",'lon':'inf','lat':52}", "not a finite number"},
        {"{" FIX ",'lon':52.5,'lat':13.4}", "look swapped"},
        {"{" FIX ",'lon':47.6,'lat':-122.1}", "look swapped"},
        {"{" FIX ",'lon':13.4,'lat':52.5,'heading':400}", "heading 400 is out of range"},
        {"{'bus':7,'timestamp':1772438400,'lat':52.5,'lng':13.4,'speed':36}", "--speed-unit"},
        {"{'position':{'deviceId':3,'fixTime':1772438400000,'valid':false}}", "not valid"},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        const char *lines =
            decoded(json(kept_printf("{" ENTER "}\r\n\n%s\n{" ENTER "}", bad[i][0])), "");
        assert_contains(lines, ENTERED "\nline 3 ");
        assert_contains(lines, bad[i][1]);
        assert_contains(lines, "\n" ENTERED "\n");
    }
}

static const char *repeated(const char *format, size_t count)
{
    struct buffer text = {0};
    for (size_t i = 0; i < count; i++)
        buffer_printf(&text, format, i);
    buffer_put_u8(&text, 0);
    return keep_until_exit(text.data, free);
}

static void test_limits_hold_exactly(void **state)
{
    (void)state;
    static const struct {
        const char *before, *item, *after;
        size_t most;
    } limits[] = {
        {"'vehicle':'", "x", "'", DECODE_MAX_ID_BYTES},
        {"'route':[", "'e0_0',", "'e0_0']", DECODE_MAX_ROUTE_EDGES - 1},
        {"'tags':{", "'%zu':'',", "'last':''}", DECODE_MAX_TAGS - 1},
        {"'tags':{'", "k", "':''}", DECODE_MAX_TAG_KEY_BYTES},
        {"'tags':{'k':'", "v", "'}", DECODE_MAX_TAG_VALUE_BYTES},
        {"'x':'", " ", "'", DECODE_MAX_LINE_BYTES + 1 - sizeof("{" ENTER ",'x':''}")},
    };
    for (size_t i = 0; i < COUNT_OF(limits); i++) {
        for (size_t over = 0; over < 2; over++) {
            const char *items = repeated(limits[i].item, limits[i].most + over);
            const char *line =
                kept_printf("{" ENTER ",%s%s%s}", limits[i].before, items, limits[i].after);
            assert_contains(decoded(json(line), ""), over ? "line 1 too_large" : " enter e0_0");
        }
    }
}

static void test_reading_goes_on_after_an_endless_update(void **state)
{
    (void)state;
    const char *filler = repeated("................................", DECODE_MAX_LINE_BYTES / 6);
    const char *lines = kept_printf("{'x':'%s'}\n{" ENTER "}\n", filler);
    assert_contains(decoded(json(lines), ""), "bytes\n" ENTERED "\n");
    const char *array = kept_printf("[{'x':'%s'},{" ENTER "}]", filler);
    assert_contains(decoded(json(array), ""), "bytes\n" ENTERED "\n");
}

static void test_arrays_and_objects_laid_out_for_people(void **state)
{
    (void)state;
    assert_string_equal(decoded(json(" [ ] "), ""), "");
    assert_string_equal(decoded(json("{\n  " ENTER "\n}\n{\n  " ENTER ",'x':'}\\''\n}\n"), ""),
                        ENTERED "\n" ENTERED "\n");
    assert_string_equal(decoded(json("[{" ENTER "},\n7,\n{" ENTER "}]"), ""), ENTERED
                        "\nline 2 syntax: element 2: an update must be one JSON object\n" ENTERED
                        "\n");
    assert_contains(decoded(json("[{'vehicle':'cut\n{" ENTER "}]"), ""), "\n" ENTERED "\n");
    assert_contains(decoded(json("[{" ENTER "},"), ""), "no closing ]");
    assert_contains(decoded(json("// exported\n{" ENTER "}"), ""), "\n" ENTERED "\n");
}

static const char *reason_for(struct decoder *decoder, struct text message)
{
    struct batch batch = {0};
    decode_message(decoder, message, TEXT("kafka"), 41, &batch);
    assert_int_equal(batch.updates.count + batch.rejections.count, 1);
    const char *reason = batch.updates.count
                             ? "accepted"
                             : kept_printf("%.*s", TEXT_ARGS(batch.rejections.items[0].reason));
    batch_free(&batch);
    return reason;
}

static void test_messages_and_accepted_times(void **state)
{
    (void)state;
    struct decoder *decoder = decoder_new(decoding_network(), NULL);
    decoder_accept_times(decoder, (struct window){1772438400000, 1772438400000});
    assert_contains(reason_for(decoder, json("{" ENTER "}")), "accepted");
    assert_contains(reason_for(decoder, json("{" ENTER ".001}")), "in the future");
    assert_contains(reason_for(decoder, json("{" ENTER ",'time':1153123200}")), "--retain");
    assert_contains(reason_for(decoder, (struct text){0}), "tombstone");
    assert_contains(reason_for(decoder, TEXT("")), "empty");
    decoder_free(decoder);
}

static void test_a_removed_edge_takes_only_its_past(void **state)
{
    (void)state;
    struct network *smaller = roads_grid((struct point){13.4, 52.5}, 2, 2, 200);
    struct network *evolved = network_evolve(decoding_network(), smaller, 1772438400000);
    struct decoder *decoder = decoder_new(evolved, NULL);
    assert_contains(reason_for(decoder, json("{" ENTER ",'edge':'e1_0'}")), "accepted");
    assert_contains(reason_for(decoder, json("{" ENTER ".001,'edge':'e1_0'}")), "was removed");
    decoder_free(decoder);
    network_free(evolved);
    network_free(smaller);
}

static void test_the_scanner_agrees_with_jansson(void **state)
{
    (void)state;
    static const char bytes[] = "{}[]\",:\\ \t\n-+.eE019ntfa\0\x1f\x7f\xc3\xbc\xff";
    struct text samples[COUNT_OF(good)];
    for (size_t i = 0; i < COUNT_OF(good); i++)
        samples[i] = json(good[i][0]);
    assert_true(scanner_takes(samples[0]) && scanner_takes(samples[1]));
    struct random random = {3};
    int taken = 0;
    for (int round = 0; round < 30000; round++) {
        struct text sample = samples[random_below(&random, COUNT_OF(samples))];
        char text[1024];
        size_t size = 0;
        for (size_t i = 0; i < sample.size; i++) {
            uint32_t change = random_below(&random, 2 * (uint32_t)sample.size);
            if (change == 0 || change == 1)
                text[size++] = bytes[random_below(&random, sizeof bytes - 1)];
            if (change != 1 && change != 2)
                text[size++] = sample.data[i];
        }
        taken += scanner_takes((struct text){text, size});
    }
    assert_in_range(taken, 3000, 27000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_good_updates),
        cmocka_unit_test(test_a_bad_line_names_its_cause_and_stops_nothing),
        cmocka_unit_test(test_limits_hold_exactly),
        cmocka_unit_test(test_reading_goes_on_after_an_endless_update),
        cmocka_unit_test(test_arrays_and_objects_laid_out_for_people),
        cmocka_unit_test(test_messages_and_accepted_times),
        cmocka_unit_test(test_a_removed_edge_takes_only_its_past),
        cmocka_unit_test(test_the_scanner_agrees_with_jansson),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
