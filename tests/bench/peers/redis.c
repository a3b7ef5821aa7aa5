#include "tests/bench/peers/redis.h"

#include <hiredis/hiredis.h>
#include <signal.h>
#include <stdio.h>
#include <sys/socket.h>
#include <unistd.h>

#include "tests/bench/peers/http.h"
#include "tests/support/process.h"
#include "tests/support/testing.h"

#define METRES_A_DEGREE (6372797.560856 * M_PI / 180) /* on the sphere that Redis assumes */
#define ADD_REPLY_BYTES 4                             /* ":0\r\n" or ":1\r\n" */

struct redis {
    struct process process;
    redisContext *connections[LANES];
    struct lane lanes[LANES]; /* commands, ready to be written */
};

static redisReply *checked(redisReply *reply)
{
    if (!reply || reply->type == REDIS_REPLY_ERROR)
        fail_test("Redis: %s", reply ? reply->str : "no reply");
    return reply;
}

static redisContext *await_connection(struct process *process, int port)
{
    for (struct patience patience = {0};;) {
        redisContext *connection = redisConnect("127.0.0.1", port);
        if (connection && !connection->err)
            return connection;
        redisFree(connection);
        if (!process_is_running(process) || !wait_a_moment(&patience))
            fail_test("Redis did not start:\n%s", kept_file_content(process->out_path).data);
    }
}

struct redis *redis_start(void)
{
    struct redis *redis = memory_zeroed(1, sizeof *redis);
    int port = free_port();
    redis->process = process_start(ARGS("redis-server", "--bind", "127.0.0.1", "--port",
                                        kept_printf("%d", port), "--save", ""));
    for (size_t i = 0; i < LANES; i++)
        redis->connections[i] = await_connection(&redis->process, port);
    return redis;
}

void redis_stop(struct redis *redis)
{
    for (size_t i = 0; i < LANES; i++)
        redisFree(redis->connections[i]);
    process_end(&redis->process, SIGKILL);
    free(redis);
}

static void encode(struct lane *lane, const struct position *position)
{
    char words[3][24];
    snprintf(words[0], sizeof words[0], "%.7f", position->point.lon);
    snprintf(words[1], sizeof words[1], "%.7f", position->point.lat);
    snprintf(words[2], sizeof words[2], "%u", position->vehicle);
    buffer_put_text(&lane->lines, TEXT("*5\r\n$6\r\nGEOADD\r\n$5\r\nfleet\r\n"));
    for (size_t i = 0; i < COUNT_OF(words); i++)
        buffer_printf(&lane->lines, "$%zu\r\n%s\r\n", strlen(words[i]), words[i]);
    lane_count_update(lane);
}

/* Past hiredis, whose reply objects would cost the client about as much as the server spends. */
static void pipeline(void *ctx, size_t side)
{
    const struct redis *redis = ctx;
    const struct lane *lane = &redis->lanes[side];
    int socket = redis->connections[side]->fd;
    for (size_t i = 0; i < lane->body_ends.count; i++) {
        struct text commands = lane_body(lane, i);
        char replies[BODY_UPDATES * ADD_REPLY_BYTES];
        size_t size = MIN(BODY_UPDATES, lane->updates - i * BODY_UPDATES) * ADD_REPLY_BYTES;
        if (write(socket, commands.data, commands.size) != (ssize_t)commands.size ||
            recv(socket, replies, size, MSG_WAITALL) != (ssize_t)size || memchr(replies, '-', size))
            fail_test("Redis refused a GEOADD");
    }
}

double redis_add_s(struct redis *redis, const struct positions *positions)
{
    for (size_t i = 0; i < positions->count; i++)
        encode(&redis->lanes[positions->items[i].vehicle % LANES], &positions->items[i]);
    for (size_t i = 0; i < LANES; i++)
        lane_finish(&redis->lanes[i]);
    double taken_s = side_by_side_s(pipeline, redis);
    for (size_t i = 0; i < LANES; i++)
        lane_free(&redis->lanes[i]);
    return taken_s;
}

void redis_clear(struct redis *redis)
{
    freeReplyObject(checked(redisCommand(redis->connections[0], "DEL fleet")));
}

static void take_reply(redisReply *reply, const struct question *question, struct answer *answer)
{
    for (size_t i = 0; answer && i < reply->elements; i++) {
        const redisReply *item = reply->element[i];
        const redisReply *name = item->type == REDIS_REPLY_ARRAY ? item->element[0] : item;
        answer_add(answer, question, vehicle_number(text_of(name->str)));
    }
    freeReplyObject(reply);
}

static void ask_box(void *connection, const struct question *question, struct answer *answer)
{
    const struct box *box = &question->box;
    struct point centre = question_centre(question);
    double width_m = (box->east - box->west) * METRES_A_DEGREE * cos(centre.lat * M_PI / 180);
    double height_m = (box->north - box->south) * METRES_A_DEGREE;
    take_reply(
        checked(redisCommand(connection, "GEOSEARCH fleet FROMLONLAT %.7f %.7f BYBOX %.2f %.2f m",
                             centre.lon, centre.lat, width_m, height_m)),
        question, answer);
}

static void ask_nearest(void *connection, const struct question *question, struct answer *answer)
{
    struct point centre = question_centre(question);
    take_reply(checked(redisCommand(connection,
                                    "GEOSEARCH fleet FROMLONLAT %.7f %.7f BYRADIUS %d m ASC "
                                    "COUNT %d WITHCOORD WITHDIST",
                                    centre.lon, centre.lat, NEAREST_RADIUS_M, NEAREST_COUNT)),
               question, answer);
}

struct contender redis_box_contender(struct redis *redis)
{
    return (struct contender){"Redis GEO", ask_box, redis->connections[0]};
}

struct contender redis_nearest_contender(struct redis *redis)
{
    return (struct contender){"Redis GEO", ask_nearest, redis->connections[0]};
}
