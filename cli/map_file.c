#include "cli/map_file.h"

#include "api/http/json.h"
#include "base/array.h"

#define KMH_PER_MPS 3.6
#define LIMIT_DECIMALS 4 /* all that a float holds of a limit */

static void put_unless_empty(struct buffer *out, const char *key, struct text text)
{
    if (text.size)
        json_put_text(json_key(out, key), text);
}

static void put_forbidden_turns(struct buffer *out, const struct network *network, uint32_t edge)
{
    struct edge_list onward = network_leaving(network, network_edges(network)[edge].to);
    json_begin(json_key(out, "no_turns"), '[');
    for (size_t i = 0; i < onward.count; i++)
        if (!network_may_turn(network, edge, onward.items[i]))
            json_put_text(out, network_edge_id(network, onward.items[i]));
    json_end(out, ']');
}

static void put_forbidden_chains(struct buffer *out, const struct network *network, uint32_t edge)
{
    struct chain_list chains = network_forbidden_chains(network, edge);
    if (!chains.count)
        return;
    json_begin(json_key(out, "no_chains"), '[');
    for (size_t i = 0; i < chains.count; i++) {
        json_begin(out, '[');
        for (size_t j = 1; j < chains.items[i].count; j++)
            json_put_text(out, network_edge_id(network, chains.items[i].items[j]));
        json_end(out, ']');
    }
    json_end(out, ']');
}

static void put_properties(struct buffer *out, const struct network *network, uint32_t number)
{
    const struct edge *edge = &network_edges(network)[number];
    json_begin(json_key(out, "properties"), '{');
    json_put_text(json_key(out, "id"), network_edge_id(network, number));
    put_unless_empty(out, "from", network_node_id(network, edge->from));
    put_unless_empty(out, "to", network_node_id(network, edge->to));
    put_unless_empty(out, "name", network_edge_name(network, number));
    json_put_boolean(json_key(out, "oneway"), edge->reverse == EDGE_NONE);
    json_put_number(json_key(out, "length"), edge->length_m, MEASURE_DECIMALS);
    json_put_number(json_key(out, "maxspeed"), edge->limit_mps * KMH_PER_MPS, LIMIT_DECIMALS);
    json_put_integer(json_key(out, "lanes"), edge->lanes);
    if (edge->layer)
        json_put_integer(json_key(out, "layer"), edge->layer);
    if (edge->restricted)
        put_forbidden_turns(out, network, number);
    put_forbidden_chains(out, network, number);
    json_end(out, '}');
}

void map_file_write(const struct network *network, FILE *file)
{
    struct buffer out = {0};
    ARRAY(struct point) points = {0};
    const char *separator = "";
    fputs("{\"type\":\"FeatureCollection\",\"features\":[", file);
    for (uint32_t edge = 0; edge < network_edge_count(network) && !ferror(file); edge++) {
        if (network_edges(network)[edge].retired)
            continue;
        out.size = points.count = 0;
        for (uint32_t i = 0; i < network_vertex_count(network, edge); i++)
            ARRAY_PUSH(&points, network_vertex(network, edge, i).point);
        json_begin(&out, '{');
        json_put_string(json_key(&out, "type"), "Feature");
        put_properties(&out, network, edge);
        json_put_geometry(json_key(&out, "geometry"), points.items, points.count);
        json_end(&out, '}');
        fprintf(file, "%s\n%.*s", separator, TEXT_ARGS(buffer_text(&out)));
        separator = ",";
    }
    fputs("\n]}\n", file);
    buffer_free(&out);
    ARRAY_FREE(&points);
}
