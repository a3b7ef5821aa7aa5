import { notify } from '../controls/notices.js';
import { get } from '../core/api.js';
import { MINUTE_MS, SECOND_MS } from '../core/format.js';
import { boxText } from '../core/geometry.js';
import { Poller } from '../core/poller.js';
import { Road } from './road.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { Edge, Traffic } from '../core/replies.js' */

const MAX_ROADS = 30_000;
/** A view with too many roads shows those from the lowest of these limits that fits, in km/h. */
const SPEED_LIMITS = [0, 41, 61, 81, 101];
const TRAFFIC_WINDOW_MS = 5 * MINUTE_MS;
const TRAFFIC_PERIOD_MS = { live: 5 * SECOND_MS, playing: 2 * SECOND_MS, paused: 20 * SECOND_MS };

/** The roads around the view and their traffic at the shown time. Fires "change". */
export class Roads extends EventTarget {
  /** @type {Map<string, Road>} */
  byId = new Map();
  /** @type {Map<number, Road[]>} by the node at which they start */
  leaving = new Map();

  #map;
  #clock;
  /** @type {{bounds: L.LatLngBounds, zoom: number, complete: boolean} | null} */
  #loaded = null;
  #traffic = new Poller('traffic', () => this.#loadTraffic());

  /**
   * @param {L.Map} map
   * @param {Clock} clock
   */
  constructor(map, clock) {
    super();
    this.#map = map;
    this.#clock = clock;
    const poller = new Poller('roads', () => this.#loadRoads());
    poller.wake();
    map.on('moveend', () => poller.wake());
    clock.addEventListener('change', () => this.#traffic.wake());
  }

  /**
   * A road that need not be near the view.
   * @param {string} id
   */
  async find(id) {
    return (
      this.byId.get(id) ?? new Road((await get('edges', { edge: id, retired: 'true' })).features[0])
    );
  }

  /** @param {Road} road */
  reverseOf({ facts }) {
    const isReverse = (/** @type {Road} */ other) =>
      other.facts.to === facts.from &&
      other.facts.id !== facts.id &&
      Math.abs(other.facts.length - facts.length) < 1;
    return facts.oneway ? undefined : this.leaving.get(facts.to)?.find(isReverse);
  }

  #coversView() {
    const loaded = this.#loaded;
    if (!loaded) return false;
    if (this.#clock.status.edges <= MAX_ROADS) return true;
    const detailed = loaded.complete || this.#map.getZoom() <= loaded.zoom;
    return detailed && loaded.bounds.contains(this.#map.getBounds());
  }

  async #loadRoads() {
    if (!this.#coversView()) {
      const bounds = this.#map.getBounds().pad(0.25);
      const zoom = this.#map.getZoom();
      const bbox = this.#clock.status.edges > MAX_ROADS ? boxText(bounds) : undefined;
      const lowest = bbox ? await lowestLimitThatFits(bbox) : 0;
      const { features } = await get('edges', { bbox, min_maxspeed: lowest, limit: MAX_ROADS });
      this.#adopt(features);
      this.#loaded = { bounds, zoom, complete: lowest === 0 };
      notify('detail', lowest ? { text: 'Zoom in to see all roads and their traffic.' } : null);
    }
    this.#traffic.wake();
    return Infinity;
  }

  /** @param {Edge[]} edges */
  #adopt(edges) {
    const known = this.byId;
    this.byId = new Map();
    this.leaving = new Map();
    for (const edge of edges) {
      const { id, from } = edge.properties;
      const road = known.get(id) ?? new Road(edge);
      this.byId.set(id, road);
      this.leaving.set(from, [...(this.leaving.get(from) ?? []), road]);
    }
    this.dispatchEvent(new Event('change'));
  }

  async #loadTraffic() {
    const to = Math.floor(this.#clock.timeMs);
    const query = {
      bbox: boxText(this.#map.getBounds().pad(0.1)),
      from: to - TRAFFIC_WINDOW_MS,
      to,
      step: TRAFFIC_WINDOW_MS / SECOND_MS,
      limit: MAX_ROADS,
    };
    /** @type {Traffic[]} */
    const rows = this.#loaded?.complete ? (await get('traffic', query)).rows : [];
    const byEdge = new Map(rows.map((row) => [row.edge, row]));
    for (const [id, road] of this.byId) road.traffic = byEdge.get(id);
    this.dispatchEvent(new Event('change'));
    return TRAFFIC_PERIOD_MS[this.#clock.mode];
  }
}

/** @param {string} bbox */
async function lowestLimitThatFits(bbox) {
  for (const limit of SPEED_LIMITS.slice(0, -1)) {
    const { count } = await get('edges', { bbox, min_maxspeed: limit, limit: 1 });
    if (count <= MAX_ROADS) return limit;
  }
  return SPEED_LIMITS[SPEED_LIMITS.length - 1];
}
