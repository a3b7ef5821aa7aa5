#include "api/http/gpx.h"

struct gpx {
    const struct network *network;
    struct text vehicle;
    const struct track *track;
    struct page page;
    struct window window;
    size_t next;
    struct line line;
    struct point last_point;
    int64_t last_ms;
};

static void release_gpx(void *thing)
{
    ARRAY_FREE(&((struct gpx *)thing)->line);
}

/* XML has no way to write a control character, U+FFFE or U+FFFF. */
static void put_xml_text(struct buffer *out, struct text text)
{
    while (text.size) {
        size_t size = text_character_size(text);
        struct text character = {text.data, MAX(size, 1)};
        if (!size || (unsigned char)text.data[0] < ' ' ||
            text_equal(character, TEXT("\xef\xbf\xbe")) ||
            text_equal(character, TEXT("\xef\xbf\xbf")))
            buffer_put_text(out, TEXT("&#xfffd;"));
        else if (strchr("<>&", text.data[0]))
            buffer_printf(out, "&#%d;", text.data[0]);
        else
            buffer_put_text(out, character);
        text = (struct text){text.data + character.size, text.size - character.size};
    }
}

static void put_point(struct gpx *gpx, struct point point, int64_t time_ms, struct buffer *out)
{
    buffer_printf(out, "<trkpt lat=\"%.7f\" lon=\"%.7f\"><time>%s</time></trkpt>\n", point.lat,
                  point.lon, time_format(time_ms).string);
    gpx->last_point = point;
    gpx->last_ms = time_ms;
}

/* A piece is driven at one speed, so each corner's time follows from its distance. */
static void put_corners(struct gpx *gpx, const struct piece *piece, struct buffer *out)
{
    const struct line *line = &gpx->line;
    double length_m = piece_length_m(gpx->network, piece), driven_m = 0;
    for (size_t i = 1; i + 1 < line->count; i++) {
        driven_m += geo_distance_m(line->items[i - 1], line->items[i]);
        double taken_ms = (double)(piece->end_ms - piece->start_ms) * fmin(driven_m / length_m, 1);
        put_point(gpx, line->items[i], piece->start_ms + llround(taken_ms), out);
    }
    if (!piece_is_sighting(piece))
        put_point(gpx, ARRAY_LAST(line), piece->end_ms, out);
}

static void put_step(struct gpx *gpx, size_t index, struct buffer *out)
{
    const struct track_step *step = &gpx->track->items[index];
    struct piece piece = track_step_clipped(step, gpx->window);
    piece_line(gpx->network, &piece, &gpx->line);
    bool first = index == gpx->page.first, new_basis = first || step[-1].basis != step->basis;
    bool gap = piece.start_ms != gpx->last_ms ||
               geo_distance_m(gpx->last_point, gpx->line.items[0]) > SAME_PLACE_M;
    if (new_basis) {
        buffer_put_text(out, first ? TEXT("<trk><name>") : TEXT("</trkseg></trk>\n<trk><name>"));
        put_xml_text(out, gpx->vehicle);
        buffer_printf(out, "</name><type>%.*s</type><trkseg>\n",
                      TEXT_ARGS(basis_name(step->basis)));
    } else if (gap) {
        buffer_put_text(out, TEXT("</trkseg><trkseg>\n"));
    }
    if (new_basis || gap)
        put_point(gpx, gpx->line.items[0], piece.start_ms, out);
    put_corners(gpx, &piece, out);
}

static bool put_steps(struct buffer *out, void *ctx)
{
    struct gpx *gpx = ctx;
    for (size_t full = out->size + REPLY_PART_BYTES; gpx->next < gpx->page.end; gpx->next++) {
        if (out->size >= full)
            return true;
        put_step(gpx, gpx->next, out);
    }
    if (gpx->page.first < gpx->page.end)
        buffer_put_text(out, TEXT("</trkseg></trk>\n"));
    buffer_put_text(out, TEXT("</gpx>\n"));
    return false;
}

void reply_gpx(struct request *request, const struct track *track, struct page page,
               struct window window)
{
    struct gpx *gpx = request_new(request, sizeof *gpx);
    *gpx = (struct gpx){request->network, request->name, track, page, window, .next = page.first};
    request_hold(request, release_gpx, gpx);
    buffer_put_text(reply_begin(request, MEDIA_GPX),
                    TEXT("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<gpx version=\"1.1\" "
                         "creator=\"milepost\" xmlns=\"http://www.topografix.com/GPX/1/1\">\n"));
    reply_stream(request, put_steps, gpx);
}
