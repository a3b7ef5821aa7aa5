#include "motion/flows.h"

#include <stdlib.h>

#include "base/memory.h"

/* The live speed covers a few signal cycles, the recent one a rush hour's build-up. */
#define LIVE_S 120.0F
#define RECENT_S 1800.0F

/* After this long without news, each counts half. */
#define LIVE_LASTS_S 240.0
#define RECENT_LASTS_S 2400.0

/* How much evidence it takes to pull an estimate half way from the one below it. */
#define USUAL_PRIOR_TRIPS 2.0F
#define RECENT_PRIOR_S 200.0F
#define LIVE_PRIOR_S 60.0F
#define HOUR_PRIOR_S 120.0F

/* Signals and platoons make a live speed swing. It is half believed when it is off by a factor of
 * about 1.5, which is this squared difference over the product of the two. */
#define LIVE_NOISE 0.2F

/* Totals are halved beyond these, so that a road can change its ways. */
#define EVER_MAX_TRIPS 20000.0F
#define MAX_EXITS 1000.0F

#define SLOWEST_MPS 0.05F
#define FASTEST_MPS 70.0F
#define LEAST_TRAVEL_S 0.02F /* so that a loop of edges with no length still takes time */

#define STORE(atomic, value) atomic_store_explicit(&(atomic), (value), memory_order_relaxed)

/* A week's speeds are codes 1 to 255, evenly spaced in their logarithm. */
static float code_step(void)
{
    return logf(FASTEST_MPS / SLOWEST_MPS) / 254;
}

static float bounded_mps(float speed_mps)
{
    return MIN(MAX(speed_mps, SLOWEST_MPS), FASTEST_MPS);
}

static float travel_at(float length_m, float speed_mps)
{
    return MAX(length_m / bounded_mps(speed_mps), LEAST_TRAVEL_S);
}

void flows_init(struct flows *flows, const struct network *network)
{
    size_t count = network_edge_count(network);
    *flows = (struct flows){.network = network,
                            .edges = network_edges(network),
                            .by_edge = memory_zeroed(count, sizeof *flows->by_edge),
                            .guesses = memory_zeroed(count, sizeof *flows->guesses),
                            .changed = memory_zeroed(count / EDGES_PER_NOTE + 1, sizeof(bool))};
    for (size_t code = 1; code < COUNT_OF(flows->paces); code++)
        flows->paces[code] = expf(-code_step() * (float)(code - 1)) / SLOWEST_MPS;
}

void flows_destroy(struct flows *flows)
{
    free(flows->by_edge);
    free(flows->guesses);
    free(flows->changed);
    arena_free(&flows->arena);
}

static void add(struct tally *tally, float kept, struct tally driven, float weight)
{
    tally->metres = MAX(tally->metres * kept + driven.metres * weight, 0);
    tally->seconds = MAX(tally->seconds * kept + driven.seconds * weight, 0);
}

/* The older of the tally and the driving fades, so the order of arrival makes no difference. */
static void add_fading(struct tally *tally, struct tally driven, float newer_by)
{
    float faded = fabsf(newer_by) < 20 ? expf(-fabsf(newer_by)) : 0;
    add(tally, newer_by > 0 ? faded : 1, driven, newer_by > 0 ? 1 : faded);
}

/* The rarest turn gives way to a more frequent one. */
static void add_turn(struct lesson *sum, uint32_t to, float count)
{
    size_t rarest = 0;
    for (size_t i = 0; i < TURNS_KEPT; i++) {
        if (sum->turns[i] == to && sum->turn_counts[i] > 0) {
            sum->turn_counts[i] += count;
            return;
        }
        rarest = sum->turn_counts[i] < sum->turn_counts[rarest] ? i : rarest;
    }
    if (count > sum->turn_counts[rarest]) {
        sum->turns[rarest] = to;
        sum->turn_counts[rarest] = count;
    }
}

void lesson_add(struct lesson *sum, const struct lesson *lesson)
{
    float newer_s = (float)(lesson->heard_ms - sum->heard_ms) / 1e3F;
    add_fading(&sum->live, lesson->live, newer_s / LIVE_S);
    add_fading(&sum->recent, lesson->recent, newer_s / RECENT_S);
    add(&sum->ever, 1, lesson->ever, 1);
    if (lesson->hour_number >= sum->hour_number)
        add(&sum->hour, lesson->hour_number == sum->hour_number ? 1 : 0, lesson->hour, 1);
    sum->heard_ms = MAX(sum->heard_ms, lesson->heard_ms);
    sum->hour_number = MAX(sum->hour_number, lesson->hour_number);
    sum->held_s = MAX(sum->held_s, lesson->held_s);
    sum->exits += lesson->exits;
    for (size_t i = 0; i < TURNS_KEPT; i++)
        add_turn(sum, lesson->turns[i], lesson->turn_counts[i]);
}

struct lesson flow_lesson(const struct flow *flow)
{
    int64_t heard_ms = flow->heard_ms;
    struct lesson lesson = {MAX(heard_ms, 0), flow->hour_number,   flow->live,
                            flow->recent,     flow->ever,          flow->hour,
                            flow->held_s,     .exits = flow->exits};
    memcpy(lesson.turns, flow->turns, sizeof lesson.turns);
    memcpy(lesson.turn_counts, flow->turn_counts, sizeof lesson.turn_counts);
    return lesson;
}

/* What the vehicles of all nodes have taught. */
static inline struct lesson whole_lesson(const struct flow *flow)
{
    struct lesson lesson = flow_lesson(flow);
    if (flow->elsewhere)
        lesson_add(&lesson, flow->elsewhere);
    return lesson;
}

static float shrunk_mps(struct tally tally, float prior_mps, float prior_s)
{
    return (tally.metres + prior_mps * prior_s) / (tally.seconds + prior_s);
}

static float usual_mps(const struct flow *flow, struct tally ever)
{
    float prior_s = USUAL_PRIOR_TRIPS * travel_at(flow->length_m, flow->limit_mps);
    return shrunk_mps(ever, flow->limit_mps, prior_s);
}

static void refresh_times(struct flow *flow)
{
    struct lesson all = whole_lesson(flow);
    float held_elsewhere_s = flow->elsewhere ? flow->elsewhere->held_s : 0;
    float usual = usual_mps(flow, all.ever);
    float recent = shrunk_mps(all.recent, usual, RECENT_PRIOR_S);
    float live = shrunk_mps(all.live, recent, LIVE_PRIOR_S);
    float surprise = (live - recent) * (live - recent);
    if (surprise > 0)
        live = recent + (live - recent) * surprise / (surprise + LIVE_NOISE * live * recent);
    STORE(flow->usual_s, travel_at(flow->length_m, usual));
    STORE(flow->recent_s, travel_at(flow->length_m, recent));
    STORE(flow->live_s, fmaxf(travel_at(flow->length_m, live), held_elsewhere_s));
    STORE(flow->load, all.live.seconds / LIVE_S);
}

static void refresh_turn(struct flow *flow)
{
    struct lesson all = whole_lesson(flow);
    size_t best = 0;
    float turned = 0;
    for (size_t i = 0; i < TURNS_KEPT; i++) {
        turned += all.turn_counts[i];
        /* A tie goes by number, not by arrival, so that all nodes break it alike. */
        bool ties = all.turn_counts[i] == all.turn_counts[best] && all.turns[i] < all.turns[best];
        best = ties || all.turn_counts[i] > all.turn_counts[best] ? i : best;
    }
    /* One vehicle that stopped here, or whose next edge has yet to arrive, proves nothing. */
    float ended = all.exits - turned - 1, most = MAX(ended, all.turn_counts[best]);
    STORE(flow->next, most < 1 || ended > all.turn_counts[best] ? EDGE_NONE : all.turns[best]);
    float share = most < 1 ? 0 : (most + 0.5F) / (MAX(all.exits, turned) + 1);
    atomic_store_explicit(&flow->next_share, share, memory_order_release);
}

void flow_refresh(struct flow *flow)
{
    refresh_times(flow);
    refresh_turn(flow);
}

struct flow *flows_edit(struct flows *flows, uint32_t edge)
{
    flows->changed[edge / EDGES_PER_NOTE] = true;
    struct flow *flow = flows_find(flows, edge);
    if (flow)
        return flow;
    flow = arena_new(&flows->arena, sizeof *flow);
    *flow = (struct flow){.heard_ms = TIME_NONE,
                          .length_m = (float)flows->edges[edge].length_m,
                          .limit_mps = flows->edges[edge].limit_mps};
    flow_refresh(flow);
    atomic_store_explicit(&flows->by_edge[edge], flow, memory_order_release);
    return flow;
}

_Atomic uint8_t *flows_week(struct flows *flows, struct flow *flow)
{
    if (!flow->week)
        flow->week = memset(arena_new(&flows->arena, WEEK_HOURS), 0, WEEK_HOURS);
    return flow->week;
}

static void close_hour(struct flows *flows, struct flow *flow)
{
    struct tally hour = flow->hour, ever = whole_lesson(flow).ever;
    if (flow->elsewhere && flow->elsewhere->hour_number == flow->hour_number)
        add(&hour, 1, flow->elsewhere->hour, 1);
    flow->hour = (struct tally){0};
    if (hour.seconds <= 0 || ever.seconds < HOUR_PRIOR_S)
        return;
    _Atomic uint8_t *code = &flows_week(flows, flow)[flow->hour_number % WEEK_HOURS];
    /* However busy the hour, the weeks before it keep half of the say. */
    float speed_mps =
        *code ? shrunk_mps(hour, 1 / flows->paces[*code], MAX(hour.seconds, HOUR_PRIOR_S))
              : shrunk_mps(hour, usual_mps(flow, ever), HOUR_PRIOR_S);
    *code = (uint8_t)(1 + lrintf(logf(bounded_mps(speed_mps) / SLOWEST_MPS) / code_step()));
}

void flows_drive(struct flows *flows, uint32_t edge, int64_t end_ms, struct tally driven)
{
    if (fabsf(driven.metres) > 2 * FASTEST_MPS * (fabsf(driven.seconds) + 1))
        return; /* a fault in the feed, not a speed */
    struct flow *flow = flows_edit(flows, edge);
    int64_t heard_ms = flow->heard_ms;
    float newer_s = (float)(end_ms - heard_ms) / 1e3F;
    add_fading(&flow->live, driven, newer_s / LIVE_S);
    add_fading(&flow->recent, driven, newer_s / RECENT_S);
    STORE(flow->heard_ms, MAX(heard_ms, end_ms));

    uint32_t hour_number = (uint32_t)(end_ms / HOUR_MS);
    if (hour_number != flow->hour_number)
        close_hour(flows, flow);
    flow->hour_number = hour_number;
    add(&flow->hour, 1, driven, 1);
    add(&flow->ever, flow->ever.metres > EVER_MAX_TRIPS * flow->length_m ? 0.5F : 1, driven, 1);
    refresh_times(flow);
}

void flows_exit(struct flows *flows, uint32_t edge, float weight)
{
    struct flow *flow = flows_edit(flows, edge);
    flow->exits = MAX(flow->exits + weight, 0);
    if (flow->exits > MAX_EXITS) {
        flow->exits /= 2;
        for (size_t i = 0; i < TURNS_KEPT; i++)
            flow->turn_counts[i] /= 2;
    }
    refresh_turn(flow);
}

void flows_turn(struct flows *flows, uint32_t from, uint32_t to, float weight)
{
    struct flow *flow = flows_edit(flows, from);
    size_t at = 0, rarest = 0;
    for (; at < TURNS_KEPT && !(flow->turns[at] == to && flow->turn_counts[at] > 0); at++)
        rarest = flow->turn_counts[at] < flow->turn_counts[rarest] ? at : rarest;
    if (at == TURNS_KEPT) {
        if (weight < 0 || flows->edges[from].to != flows->edges[to].from ||
            flows->edges[to].retired || !network_may_turn(flows->network, from, to))
            return;
        /* A newcomer inherits the rarest turn's count, so a frequent one cannot be kept out. */
        at = rarest;
        flow->turns[at] = to;
    }
    flow->turn_counts[at] = MAX(flow->turn_counts[at] + weight, 0);
    refresh_turn(flow);
}

double flow_load(const struct flow *flow, int64_t now_ms)
{
    int64_t age_ms = now_ms - flow->heard_ms;
    return flow->load * exp((double)MAX(age_ms, 0) / -1e3 / LIVE_S);
}

static inline float usual_travel_s(const struct flows *flows, const struct flow *flow,
                                   int64_t time_ms)
{
    const _Atomic uint8_t *week = flow->week;
    uint8_t code = week ? week[(uint64_t)time_ms / HOUR_MS % WEEK_HOURS] : 0;
    return code ? MAX(flow->length_m * flows->paces[code], LEAST_TRAVEL_S) : flow->usual_s;
}

/* The share that an estimate keeps at an age. */
static double trust(int64_t age_ms, double lasts_s)
{
    double age = (double)MAX(age_ms, 0) * (1e-3 / lasts_s);
    return 1 / (1 + age * age);
}

static double blend(double base_s, double news_s, double share)
{
    return base_s + (news_s - base_s) * share;
}

static double live_travel_s(const struct flow *flow)
{
    float live_s = flow->live_s, held_s = flow->held_s;
    return MAX(live_s, held_s);
}

double flows_travel_s(const struct flows *flows, uint32_t edge, int64_t time_ms)
{
    const struct flow *flow = flows_find(flows, edge);
    if (!flow)
        return travel_at((float)flows->edges[edge].length_m, flows->edges[edge].limit_mps);
    int64_t age_ms = time_ms - flow->heard_ms;
    double usual_s = usual_travel_s(flows, flow, time_ms);
    return blend(blend(usual_s, flow->recent_s, trust(age_ms, RECENT_LASTS_S)), live_travel_s(flow),
                 trust(age_ms, LIVE_LASTS_S));
}

/* A blend rises with its base and trust only falls with age, so each is least at one end. */
static double least_blend(double base_s, double news_s, struct window ages, double lasts_s)
{
    return blend(base_s, news_s, trust(news_s < base_s ? ages.from_ms : ages.to_ms, lasts_s));
}

double flows_least_travel_s(const struct flows *flows, uint32_t edge, struct window window)
{
    const struct flow *flow = flows_find(flows, edge);
    if (!flow)
        return flows_travel_s(flows, edge, window.from_ms);
    int64_t first = MAX(window.from_ms, 0) / HOUR_MS, heard_ms = flow->heard_ms;
    int64_t last = MIN(window.to_ms / HOUR_MS, first + WEEK_HOURS);
    double usual_s = usual_travel_s(flows, flow, first * HOUR_MS);
    for (int64_t hour = first + 1; hour <= last; hour++)
        usual_s = fmin(usual_s, usual_travel_s(flows, flow, hour * HOUR_MS));
    struct window ages = {window.from_ms - heard_ms, window.to_ms - heard_ms};
    return least_blend(least_blend(usual_s, flow->recent_s, ages, RECENT_LASTS_S),
                       live_travel_s(flow), ages, LIVE_LASTS_S);
}

/* Drivers keep straight on and to the faster road, and turn back only at a dead end. */
static uint32_t guess_turn(const struct flows *flows, uint32_t edge)
{
    struct edge_list leaving = network_leaving(flows->network, flows->edges[edge].to);
    double heading = network_heading(flows->network, edge, 1), best_appeal = -1;
    uint32_t best = EDGE_NONE;
    for (size_t i = 0; i < leaving.count; i++) {
        uint32_t next = leaving.items[i];
        double bend = (network_heading(flows->network, next, 0) - heading) * M_PI / 180;
        double appeal =
            next == flows->edges[edge].reverse ? 0 : flows->edges[next].limit_mps * (2 + cos(bend));
        if (appeal > best_appeal && network_may_turn(flows->network, edge, next)) {
            best_appeal = appeal;
            best = next;
        }
    }
    return best;
}

struct next_turn flows_next(const struct flows *flows, uint32_t edge)
{
    const struct flow *flow = flows_find(flows, edge);
    float share = flow ? flow->next_share : 0;
    if (flow && share > 0)
        return (struct next_turn){flow->next, share};
    uint32_t guess = flows->guesses[edge] - 1;
    if (guess == EDGE_NONE) {
        guess = guess_turn(flows, edge);
        STORE(flows->guesses[edge], guess + 1);
    }
    size_t ways = network_leaving(flows->network, flows->edges[edge].to).count;
    ways -= ways > 0 && flows->edges[edge].reverse != EDGE_NONE;
    return (struct next_turn){guess, guess == EDGE_NONE || ways < 2 ? 1 : 1 / (float)ways};
}
