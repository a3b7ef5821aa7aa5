#include "tests/bench/peers/postgis.h"

#include <inttypes.h>

#include "tests/bench/peers/postgres.h"
#include "tests/bench/peers/workload.h"

/* A line's M is the pos, and its Z repeats the longitude for the clipping below. An edge's longest
 * piece bounds the range of end times that a search must read. */
static const char schema[] =
    "CREATE EXTENSION postgis;"
    "CREATE TABLE edges (id int, longest_ms int, line geometry,"
    "  west float8 GENERATED ALWAYS AS (ST_XMin(line)) STORED,"
    "  south float8 GENERATED ALWAYS AS (ST_YMin(line)) STORED,"
    "  east float8 GENERATED ALWAYS AS (ST_XMax(line)) STORED,"
    "  north float8 GENERATED ALWAYS AS (ST_YMax(line)) STORED);"
    "CREATE INDEX ON edges USING gist (line);"
    "CREATE TABLE pieces (start_ms int8, end_ms int8, vehicle int, edge int, from_pos int,"
    "  to_pos int);"
    "CREATE INDEX ON pieces (edge, end_ms);"
    "CREATE INDEX ON pieces (vehicle, end_ms);";

#define POS_AT(time, otherwise)                                                                    \
    "coalesce(from_pos + (to_pos - from_pos)::float8 * (" time " - start_ms)"                      \
    " / nullif(end_ms - start_ms, 0), " otherwise ")"
#define POSITIONS                                                                                  \
    POS_AT("greatest(start_ms, $5)", "from_pos") "," POS_AT("least(end_ms, $6)", "to_pos")
#define PIECES_OF_EDGE                                                                             \
    "SELECT vehicle FROM pieces"                                                                   \
    " WHERE edge = near.id AND end_ms BETWEEN $5 AND $6 + longest_ms AND start_ms <= $6"

/* $1 to $4 are the box, $5 and $6 the window. Only edges that cross the box's outline are clipped,
 * and only their pieces take the exact test. Clipping to a range of Z, twice, keeps M and is
 * quicker than ST_Intersection. OFFSET 0 holds the planner to the lateral joins. */
#define VEHICLES                                                                                   \
    "(WITH near AS (SELECT id, longest_ms, line,"                                                  \
    "    west >= $1 AND south >= $2 AND east <= $3 AND north <= $4 AS inside"                      \
    "  FROM edges WHERE line && ST_MakeEnvelope($1, $2, $3, $4))"                                  \
    " SELECT vehicle FROM near, LATERAL (" PIECES_OF_EDGE " OFFSET 0) met WHERE inside"            \
    " UNION SELECT vehicle FROM"                                                                   \
    "  (SELECT id, longest_ms, ST_M(ST_StartPoint(part)) low, ST_M(ST_EndPoint(part)) high FROM"   \
    "    (SELECT id, longest_ms, (ST_Dump(ST_LocateBetweenElevations(ST_SwapOrdinates("            \
    "       ST_LocateBetweenElevations(line, $1, $3), 'yz'), $2, $4))).geom part"                  \
    "     FROM near WHERE NOT inside) parts OFFSET 0) near,"                                       \
    "  LATERAL (" PIECES_OF_EDGE " AND greatest(" POSITIONS ") >= low"                             \
    "    AND least(" POSITIONS ") <= high OFFSET 0) met) vehicles"

#define PARAMETER_TYPES "(float8, float8, float8, float8, int8, int8)"

static const char statements[] =
    "PREPARE counting" PARAMETER_TYPES " AS SELECT count(*) FROM " VEHICLES ";"
    "PREPARE listing" PARAMETER_TYPES " AS SELECT array_agg(vehicle) FROM " VEHICLES;

static void copy_edges(PGconn *connection, const struct workload *workload)
{
    const struct network *network = workload->network;
    int64_t *longest_ms = memory_zeroed(network_edge_count(network), sizeof *longest_ms);
    for (size_t i = 0; i < workload->pieces.count; i++) {
        const struct piece *piece = &workload->pieces.items[i].piece;
        longest_ms[piece->edge] = MAX(longest_ms[piece->edge], piece->end_ms - piece->start_ms);
    }
    struct buffer rows = {0};
    for (uint32_t edge = 0; edge < network_edge_count(network); edge++) {
        buffer_printf(&rows, "%u\t%" PRId64 "\tLINESTRING ZM", edge, longest_ms[edge]);
        for (uint32_t i = 0; i < network_vertex_count(network, edge); i++) {
            struct vertex vertex = network_vertex(network, edge, i);
            buffer_printf(&rows, "%c%.7f %.7f %.7f %.4f", i ? ',' : '(', vertex.point.lon,
                          vertex.point.lat, vertex.point.lon, vertex.pos * POS_END);
        }
        buffer_put_text(&rows, TEXT(")\n"));
    }
    postgres_copy(connection, "COPY edges (id, longest_ms, line) FROM STDIN", buffer_text(&rows));
    buffer_free(&rows);
    free(longest_ms);
}

/* One connection's pieces in COPY's binary format: a transaction for each of milepost's bodies. */
struct copier {
    PGconn *connection;
    ARRAY(struct buffer) transactions;
};

static void put_big_endian(struct buffer *out, uint64_t value, size_t size)
{
    value = htobe64(value);
    buffer_put(out, (char *)&value + sizeof value - size, size);
}

static void put_row(struct buffer *out, const struct driven *driven)
{
    const struct piece *piece = &driven->piece;
    const int64_t fields[] = {piece->start_ms, piece->end_ms,   driven->vehicle,
                              piece->edge,     piece->from_pos, piece->to_pos};
    put_big_endian(out, COUNT_OF(fields), 2);
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        size_t size = i < 2 ? 8 : 4;
        put_big_endian(out, size, 4);
        put_big_endian(out, (uint64_t)fields[i], size);
    }
}

static void encode_lane(struct copier *copier, const struct workload *workload, size_t lane)
{
    size_t total = workload->pieces.count, count = workload->lanes[lane].body_ends.count;
    count = MAX(count, 1);
    for (size_t transaction = 0, next = 0; transaction < count; transaction++) {
        struct buffer rows = {0};
        buffer_put_text(&rows, TEXT("PGCOPY\n\377\r\n\0"));
        buffer_put_u64(&rows, 0); /* no flags, no extension */
        for (; next < total * (transaction + 1) / count; next++)
            if (workload->pieces.items[next].vehicle % LANES == lane)
                put_row(&rows, &workload->pieces.items[next]);
        put_big_endian(&rows, UINT16_MAX, 2);
        ARRAY_PUSH(&copier->transactions, rows);
    }
}

static void copy_lane(void *copiers, size_t lane)
{
    const struct copier *copier = (struct copier *)copiers + lane;
    for (size_t i = 0; i < copier->transactions.count; i++)
        postgres_copy(copier->connection, "COPY pieces FROM STDIN (FORMAT binary)",
                      buffer_text(&copier->transactions.items[i]));
}

static double copy_pieces_s(const char *address, const struct workload *workload)
{
    struct copier copiers[LANES] = {0};
    for (size_t lane = 0; lane < LANES; lane++) {
        copiers[lane].connection = postgres_connect(address);
        encode_lane(&copiers[lane], workload, lane);
    }
    double load_s = side_by_side_s(copy_lane, copiers);
    for (struct copier *copier = copiers; copier < copiers + LANES; copier++) {
        PQfinish(copier->connection);
        for (size_t i = 0; i < copier->transactions.count; i++)
            buffer_free(&copier->transactions.items[i]);
        ARRAY_FREE(&copier->transactions);
    }
    return load_s;
}

static void read_answer(char *value, bool listing, struct answer *answer)
{
    while (listing && (*value == '{' || *value == ','))
        ARRAY_PUSH(&answer->vehicles, (uint32_t)strtoul(value + 1, &value, 10));
    answer->count = listing ? answer->vehicles.count : strtoul(value, NULL, 10);
}

static void ask(void *connection, const struct question *question, struct answer *answer)
{
    char texts[6][24];
    const char *values[] = {texts[0], texts[1], texts[2], texts[3], texts[4], texts[5]};
    const struct box *box = &question->box;
    const double sides[] = {box->west, box->south, box->east, box->north};
    for (size_t i = 0; i < COUNT_OF(sides); i++)
        snprintf(texts[i], sizeof texts[i], "%.7f", sides[i]);
    snprintf(texts[4], sizeof texts[4], "%" PRId64, question->window.from_ms);
    snprintf(texts[5], sizeof texts[5], "%" PRId64, question->window.to_ms);
    PGresult *result = postgres_checked(
        connection, PQexecPrepared(connection, question->listing ? "listing" : "counting",
                                   COUNT_OF(values), values, NULL, NULL, 0));
    if (answer)
        read_answer(PQgetvalue(result, 0, 0), question->listing, answer);
    PQclear(result);
}

const struct postgis *postgis_shared(void)
{
    static struct postgis postgis;
    if (postgis.contender.ctx)
        return &postgis;
    const struct workload *workload = workload_shared();
    const char *address = postgres_start();
    PGconn *connection = postgres_connect(address);
    postgres_run(connection, schema);
    copy_edges(connection, workload);
    postgis.load_s = copy_pieces_s(address, workload);
    postgres_run(connection, "VACUUM (FREEZE, ANALYZE) edges, pieces");
    postgres_run(connection, "CHECKPOINT");
    postgis.bytes = strtod(postgres_run(connection, "SELECT pg_total_relation_size('pieces') + "
                                                    "pg_total_relation_size('edges')"),
                           NULL);
    postgres_run(connection, statements);
    postgis.contender = (struct contender){"PostGIS", ask, connection};
    return &postgis;
}
