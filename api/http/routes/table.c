/* Every route of the service, in the order of /openapi.json. */
#include "api/http/route.h"
#include "base/memory.h"

extern const struct route updates_route;
extern const struct route vehicles_route;
extern const struct route vehicle_route;
extern const struct route erase_route;
extern const struct route track_route;
extern const struct route post_survey_route;
extern const struct route surveys_route;
extern const struct route survey_points_route;
extern const struct route nearest_route;
extern const struct route traffic_route;
extern const struct route crossings_route;
extern const struct route pieces_route;
extern const struct route incident_route;
extern const struct route watch_route;
extern const struct route edges_route;
extern const struct route rejections_route;
extern const struct route status_route;
extern const struct route node_route;
extern const struct route lessons_route;
extern const struct route health_route;
extern const struct route ready_route;
extern const struct route metrics_route;
extern const struct route openapi_route;
extern const struct route map_page_route;
extern const struct route map_file_route;
extern const struct route map_settings_route;

// clang-format off
const struct route *const route_table[] = {
    &updates_route,
    &vehicles_route,
    &vehicle_route,
    &erase_route,
    &track_route,
    &post_survey_route,
    &surveys_route,
    &survey_points_route,
    &nearest_route,
    &traffic_route,
    &crossings_route,
    &pieces_route,
    &incident_route,
    &watch_route,
    &edges_route,
    &rejections_route,
    &status_route,
    &node_route,
    &lessons_route,
    &health_route,
    &ready_route,
    &metrics_route,
    &openapi_route,
    &map_page_route,
    &map_file_route,
    &map_settings_route,
};
// clang-format on

const size_t route_count = COUNT_OF(route_table);
