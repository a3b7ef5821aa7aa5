import { get } from '../core/api.js';
import { SECOND_MS } from '../core/format.js';
import { boxText } from '../core/geometry.js';
import { Poller } from '../core/poller.js';
import { Journey } from './journey.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { State, Vehicles } from '../core/replies.js' */
/** @import { Roads } from './roads.js' */

/** @typedef {{timeMs: number, count: number, states: Map<string, State>}} Snapshot */

const MAX_VEHICLES = 20_000;
const PERIOD_MS = { live: SECOND_MS, playing: SECOND_MS / 3, paused: 5 * SECOND_MS };
/** Waiting this long for each vehicle keeps a large fleet's replies from crowding out the frames. */
const PERIOD_MS_PER_VEHICLE = 0.2;
const SILENCE_PERIOD_MS = 5 * SECOND_MS;

/**
 * Every vehicle is predicted between its last update and now. The map counts that as a prediction
 * only once the vehicle has been silent for this long.
 */
export const SILENCE_MS = 30 * SECOND_MS;

/**
 * The vehicles in the view. Snapshots are fetched a little ahead of the shown time, so that there
 * is one on each side of it to move between. Fires "change".
 */
export class Fleet extends EventTarget {
  /** @type {Set<string>} those whose last update was over SILENCE_MS before the shown time */
  silent = new Set();

  #map;
  #clock;
  #roads;
  /** @type {Snapshot[]} in order of time */
  #snapshots = [];
  #outdated = true;
  #periodMs = SECOND_MS;
  /** @type {{before: Snapshot, after: Snapshot, journeys: Journey[]} | null} */
  #stretch = null;

  /**
   * @param {L.Map} map
   * @param {Clock} clock
   * @param {Roads} roads
   */
  constructor(map, clock, roads) {
    super();
    this.#map = map;
    this.#clock = clock;
    this.#roads = roads;
    const snapshots = new Poller('vehicles', () => this.#loadSnapshot());
    const silence = new Poller('silence', () => this.#loadSilence());
    const restart = () => {
      this.#outdated = true;
      snapshots.wake();
      silence.wake();
    };
    restart();
    map.on('moveend', restart);
    clock.addEventListener('change', restart);
    roads.addEventListener('change', () => {
      this.#stretch = null;
      this.dispatchEvent(new Event('change'));
    });
  }

  /** Of the latest answer: how many vehicles are around the view, and how many of them it has. */
  get counts() {
    const latest = this.#snapshots.at(-1);
    return latest && { all: latest.count, loaded: latest.states.size };
  }

  /**
   * The journeys under way at a time, and how far along they are.
   * @param {number} timeMs
   */
  at(timeMs) {
    const snapshots = this.#snapshots;
    while (snapshots.length > 2 && snapshots[1].timeMs <= timeMs) snapshots.shift();
    const [before, after = before] = snapshots;
    if (!before) return { journeys: [], share: 0 };
    if (this.#stretch?.before !== before || this.#stretch.after !== after) {
      this.#stretch = { before, after, journeys: this.#journeysBetween(before, after) };
    }
    const share = before === after ? 1 : (timeMs - before.timeMs) / (after.timeMs - before.timeMs);
    return { journeys: this.#stretch.journeys, share: Math.max(0, Math.min(share, 1)) };
  }

  /**
   * @param {Snapshot} before
   * @param {Snapshot} after
   */
  #journeysBetween(before, after) {
    const seconds = (after.timeMs - before.timeMs) / SECOND_MS;
    const journeys = [];
    for (const [id, end] of after.states) {
      journeys.push(new Journey(this.#roads, before.states.get(id), end, seconds));
    }
    for (const [id, start] of before.states) {
      if (!after.states.has(id)) journeys.push(new Journey(this.#roads, start, undefined, seconds));
    }
    return journeys;
  }

  #viewBox() {
    return boxText(this.#map.getBounds().pad(0.1));
  }

  async #loadSnapshot() {
    const restarts = this.#outdated;
    const startedAt = performance.now();
    const timeMs = Math.floor(this.#clock.timeAfter(restarts ? 0 : 2 * this.#periodMs));
    const query = { bbox: this.#viewBox(), at: timeMs, limit: MAX_VEHICLES };
    this.#outdated = false;
    /** @type {Vehicles} */
    const { count, vehicles } = await get('vehicles', query).catch((error) => {
      this.#outdated = true;
      throw error;
    });
    const states = new Map(vehicles.map((state) => [state.id, state]));
    const kept = restarts ? [] : this.#snapshots.filter((each) => each.timeMs < timeMs);
    this.#snapshots = [...kept, { timeMs, count, states }];
    this.dispatchEvent(new Event('change'));

    const { mode } = this.#clock;
    const tookMs = performance.now() - startedAt;
    this.#periodMs = Math.max(PERIOD_MS[mode], states.size * PERIOD_MS_PER_VEHICLE, 2 * tookMs);
    return restarts && mode !== 'paused' ? 0 : this.#periodMs - tookMs;
  }

  async #loadSilence() {
    const at = Math.min(this.#clock.timeMs, this.#clock.nowMs) - SILENCE_MS;
    const query = {
      bbox: this.#viewBox(),
      at,
      basis: 'predicted',
      fields: 'id',
      limit: MAX_VEHICLES,
    };
    /** @type {Vehicles} */
    const { vehicles } = await get('vehicles', query);
    this.silent = new Set(vehicles.map(({ id }) => id));
    this.dispatchEvent(new Event('change'));
    return SILENCE_PERIOD_MS;
  }
}
