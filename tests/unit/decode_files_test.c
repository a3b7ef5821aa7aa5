#include "tests/support/decoding.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#define HEADER "vehicle,time,lon,lat\n"
#define ROW "Müller 1,1772438400,13.4,52.5\n"
#define READ "Müller 1 1772438400000 fix 13.4,52.5\n"

#define GPX(tracks) "<gpx xmlns='http://www.topografix.com/GPX/1/1'>\n" tracks "</gpx>"
#define TRACK(name, points) "<trk><name>" name "</name><trkseg>\n" points "</trkseg></trk>"
#define POINT(time, more) "<trkpt lat='52.5' lon='13.4'><time>" time "</time>" more "</trkpt>\n"
#define GOOD_POINT POINT("2026-03-02T08:00:00Z", "")

static void test_files_as_people_have_them_read_alike(void **state)
{
    (void)state;
    static const char *const files[] = {
        HEADER ROW,
        "\xef\xbb\xbf" HEADER "\n,,,\n   \n" ROW HEADER,
        "vehicle,time,lon,lat\r\n\"Müller 1\", 1772438400000 , \"13.4\",52.5",
        "vehicle,time,lon,lat\rMüller 1,1772438400,1.34E+01,52.5\r",
        HEADER "M\xfcller 1,1772438400,13.4,52.5\n",
        "sep=;\nVehicle ID;Timestamp;Longitude;Latitude;\nMüller 1;1772438400;13,4;52,5;\n",
        "Fleet report, March\nDate: today\n\nY|X|Device|id|Unix time\n52.5|13.4|Müller "
        "1|9|1772438400",
        "Date (UTC)\tTime (UTC)\tLat\tLng\tBus\t\t\n02-Mar-2026\t8:00:00\t52.5\t13.4\tMüller "
        "1\t\t\n",
        "vehicle,time,geometry\nMüller 1,2026-03-02 09:00+01:00,SRID=4326;POINT Z (13.4 52.5 34)\n",
        "vehicle,time,lon,lat,speed,event,route,note\n"
        "Müller 1,1772438400,13.4,52.5,NA,ignition,14,\"say \"\"hi\"\",\nthen \xff\"\n",
        HEADER ",s,deg,deg\n" ROW,
        GPX("<metadata><time>2001-01-01T00:00:00Z</time></metadata>" TRACK("Müller 1", GOOD_POINT)),
        "<?xml version='1.0' encoding='windows-1250'?>" GPX(TRACK("M\xfcller 1", GOOD_POINT)),
    };
    for (size_t i = 0; i < COUNT_OF(files); i++) {
        assert_string_equal(decoded(text_of(files[i]), ""), READ);
        struct buffer packed = {0};
        gzip_append((struct text){files[i], 10}, &packed);
        gzip_append(text_of(files[i] + 10), &packed);
        assert_string_equal(decoded(buffer_text(&packed), ""), READ);
        buffer_free(&packed);
    }
}

static void test_utf16_with_and_without_a_mark(void **state)
{
    (void)state;
    static const uint16_t units[] = u"\ufeff" HEADER ROW;
    for (int form = 0; form < 4; form++) {
        struct buffer bytes = {0};
        for (size_t i = (size_t)form / 2; units[i]; i++) {
            buffer_put_u8(&bytes, (uint8_t)(form % 2 ? units[i] >> 8 : units[i]));
            buffer_put_u8(&bytes, (uint8_t)(form % 2 ? units[i] : units[i] >> 8));
        }
        assert_string_equal(decoded(buffer_text(&bytes), ""), READ);
        buffer_free(&bytes);
    }
}

static void test_ambiguity_names_the_option_that_settles_it(void **state)
{
    (void)state;
    static const struct {
        const char *file, *option, *value, *result;
    } cases[] = {
        {HEADER "Müller 1,2026-03-02 09:00,13.4,52.5", "timezone", "Europe/Berlin", READ},
        {HEADER "Müller 1,3/2/2026 8:00Z,13.4,52.5", "date-format", "%m/%d/%Y %H:%M", READ},
        {HEADER "Müller 1,02.03.26 8:00Z,13.4,52.5", "date-format", "dmy", READ},
        {HEADER "Müller 1,46083.25,13.4,52.5", "date-format", "serial&timezone=-02", READ},
        {HEADER "a,60,13.4,52.5", "date-format", "unix", "a 60000 fix 13.4,52.5\n"},
        {"Müller 1,1772438400,13.4,52.5,bus,position", "columns", "vehicle,time,lon,lat", READ},
        {ROW, "columns", "vehicle,time,lon,lat", READ},
        {"Report 7\nx;Müller 1;52,5;13,4;1772438400", "columns", "-,vehicle,lat=3,lon=4,time=5",
         READ},
        {"Wagen,Zeit,lon,lat\n" ROW, "columns", "vehicle=wagen,time=Zeit", READ},
        {"vehicle,time,lon,lat,lat\nMüller 1,1772438400,13.4,1,52.5", "columns", "lat=5", READ},
        {"id,time,lon,lat\n" ROW, "columns", "vehicle=id", READ},
        {"time,lon,lat\n1772438400,13.4,52.5", "vehicle", "Müller 1", READ},
        {"bus,time,lon,lat,speed\na,1772438400,13.4,52.5,50", "speed-unit", "mph",
         "a 1772438400000 fix 13.4,52.5 speed=22.352\n"},
        {HEADER "\xc0\xe2\xf2\xee,1772438400,13.4,52.5", "encoding", "windows-1251",
         "Авто 1772438400000 fix 13.4,52.5\n"},
        {GPX(TRACK("", GOOD_POINT)), "vehicle", "Müller 1", READ},
        {GPX(TRACK("Müller 1", POINT("2026-03-02T08:00:00", ""))), "timezone", "UTC", READ},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        const char *lines = decoded(text_of(cases[i].file), "");
        assert_memory_equal(lines, "failed: ", 8);
        assert_contains(lines, kept_printf("--%s", cases[i].option));
        const char *option = kept_printf("%s=%s", cases[i].option, cases[i].value);
        assert_string_equal(decoded(text_of(cases[i].file), option), cases[i].result);
    }
}

static void test_what_a_file_shows_needs_no_option(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {HEADER "Müller 1,2/3/2026 8:00Z,13.4,52.5\nb,13/3/2026 8:00Z,13.4,52.5", READ},
        {"id,time,lon,lat\n" ROW ROW, READ READ},
        {"vehicle,time,lon,lat,speed\na,1772438400,13.4,52.5,36", "speed=36\n"},
        {"bus,time,lon,lat,Speed (km/h)\na,1772438400,13.4,52.5,36", "speed=10\n"},
        {"vehicle,time,lon,lat,speed\n,,,,km/h\na,1772438400,13.4,52.5,36", "speed=10\n"},
        {"vehicle,event,edge,time,pos,route,tags,tag:kind\n"
         "a,Enter,e0_0,1772438400,,e1_0 n2_0,\"{\"\"s\"\":null}\",bus\n"
         "a,move,e0_0,1772438401,0.5,[],,\n",
         "enter e0_0 0 route=e1_0,n2_0, kind=bus s=(null)\na 1772438401000 move e0_0 0.5 route=\n"},
        {GPX(TRACK("a", POINT("2026-03-02T08:00:00Z",
                              "<extensions><g:TrackPointExtension><g:speed>3</g:speed><g:course>9"
                              "</g:course></g:TrackPointExtension></extensions>"))
                 TRACK("Müller 1", GOOD_POINT)),
         "heading=9 speed=3\n" READ},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(decoded(text_of(cases[i][0]), ""), cases[i][1]);
}

static void test_a_bad_row_is_refused_alone(void **state)
{
    (void)state;
    static const char *const bad[][2] = {
        {"a,1772438400,13,4,52,5", "6 cells, not 4"},
        {"a,1772438400,13.4", "3 cells, not 4"},
        {"\"a,1772438400,13.4,52.5", "quote is not closed"},
        {"a,1772438400,nan,52.5", "not a finite number"},
        {"a,1772438400,,52.5", "lon is missing"},
        {"a,1772438400,999,99", "out of range"},
        {"a,1.77244E+09,13.4,52.5", "lost digits"},
        {"a,2026-03-02 08:00,13.4,52.5", "--timezone"},
        {"Total,,26.8,105", "time is missing"},
    };
    for (size_t i = 0; i < COUNT_OF(bad); i++) {
        const char *lines = decoded(text_of(kept_printf(HEADER ROW "%s\n" ROW, bad[i][0])), "");
        assert_contains(lines, READ "line 3 ");
        assert_contains(lines, bad[i][1]);
        assert_contains(lines, "\n" READ);
    }
    assert_contains(decoded(TEXT(HEADER "a,x,y,z\n" ROW), ""), "line 2 field");
    assert_contains(decoded(TEXT(GPX(TRACK("Müller 1", POINT("", "") GOOD_POINT))), ""),
                    "line 3 field: time is missing\n" READ);
    assert_contains(decoded(TEXT("<gpx><trk><name>Müller 1</name><trkseg>" GOOD_POINT "<tr"), ""),
                    READ "line 2 syntax");
}

static void test_input_that_is_no_format_says_what_it_is(void **state)
{
    (void)state;
    static const char *const cases[][2] = {
        {"hello", "not JSON, CSV or GPX"},
        {"PK\3\4", "Excel"},
        {"<kml/>", "not GPX"},
        {GPX("<wpt lat='1' lon='2'/>"), "no track points"},
        {"<!DOCTYPE gpx [<!ENTITY a 'b'>]><gpx/>", "DOCTYPE"},
        {"\x1f\x8b\x08", "cut short"},
        {"\x1f\x8bnonsense", "damaged"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(decoded(text_of(cases[i][0]), ""), cases[i][1]);
    assert_string_equal(decoded(TEXT(" \n"), ""), "");
    assert_string_equal(decoded(TEXT(HEADER), ""), "");
}

static void test_wrong_options_are_refused(void **state)
{
    (void)state;
    static const char *const wrong[] = {"timezone=Mars",      "date_format=often",
                                        "columns=colour=3",   "columns=lat,lat",
                                        "columns=lat=Breite", "columns=lat=9",
                                        "vehicle=",           "speed-unit=fast",
                                        "encoding=runes",     "x=1"};
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        assert_contains(decoded(TEXT(HEADER ROW), wrong[i]), "failed: ");
}

static enum err_code count_updates(struct batch *batch, void *ctx, struct error *err)
{
    (void)err;
    *(size_t *)ctx += batch->updates.count;
    return ERR_OK;
}

static enum err_code count_in(const struct buffer *body, uint64_t max_bytes, size_t *count)
{
    struct decode_job job = {
        .body = buffer_text(body), .deliver = count_updates, .ctx = count, .max_bytes = max_bytes};
    struct decoder *decoder = decoder_new(decoding_network(), NULL);
    struct error err;
    *count = 0;
    enum err_code code = decode_all(decoder, &job, &err);
    decoder_free(decoder);
    return code;
}

static void test_unpacking_is_bounded(void **state)
{
    (void)state;
    struct buffer rows = {0}, packed = {0};
    buffer_printf(&rows, "vehicle,time,lon,lat,note\n");
    for (int i = 0; i < 3000; i++)
        buffer_printf(&rows, "a,%d,13.4,52.5,%*s\n", 1772438400 + i, i == 7 ? 5 << 20 : 1999, "x");
    gzip_append(buffer_text(&rows), &packed);
    size_t count;
    assert_int_equal(count_in(&packed, rows.size, &count), ERR_OK);
    assert_int_equal(count, 2999);
    assert_int_equal(count_in(&packed, rows.size - 1, &count), ERR_TOO_LARGE);

    memset(rows.data, ' ', rows.size);
    packed.size = 0;
    for (int i = 0; i < 3; i++)
        gzip_append(buffer_text(&rows), &packed);
    assert_int_equal(count_in(&packed, 0, &count), ERR_TOO_LARGE);
    buffer_free(&rows);
    buffer_free(&packed);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(test_files_as_people_have_them_read_alike),
        cmocka_unit_test(test_utf16_with_and_without_a_mark),
        cmocka_unit_test(test_ambiguity_names_the_option_that_settles_it),
        cmocka_unit_test(test_what_a_file_shows_needs_no_option),
        cmocka_unit_test(test_a_bad_row_is_refused_alone),
        cmocka_unit_test(test_input_that_is_no_format_says_what_it_is),
        cmocka_unit_test(test_wrong_options_are_refused),
        cmocka_unit_test(test_unpacking_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
