/* A track as GPX 1.1: a <trk> for what was observed and one for what is predicted, and a new
 * <trkseg> after each gap. */
#ifndef API_HTTP_GPX_H
#define API_HTTP_GPX_H

#include "api/http/list.h"
#include "api/query/track.h"

/* Sends one page of the track, clipped to the window and named after request->name. Borrows the
 * track until the reply has been sent. */
void reply_gpx(struct request *request, const struct track *track, struct page page,
               struct window window);

#endif
