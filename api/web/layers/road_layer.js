import { themeValue } from '../core/dom.js';
import { CONGESTION_BOUNDS, congestionClass } from './road.js';
import { drawStreetNames } from './street_names.js';
import { Surface } from './surface.js';

/** @import { Road } from './road.js' */
/** @import { Roads } from './roads.js' */

const MAIN_ROAD_KMH = 45;
const GLOW_OPACITY = 0.4;
const PICK_PIXELS = 5;
const NAMES_FROM_ZOOM = 15.5;

/** How far to the right of the centre line each direction of a two-way road lies, in lanes. */
export const SIDE_SHIFT = 0.8;

/** Draws the roads in the colours of their congestion, the two directions side by side. */
export class RoadLayer {
  #map;
  #roads;
  #surface;
  #colours = ['road', ...CONGESTION_BOUNDS.map((_, i) => `flow-${i}`)].map(themeValue);

  /**
   * @param {L.Map} map
   * @param {Roads} roads
   */
  constructor(map, roads) {
    this.#map = map;
    this.#roads = roads;
    this.#surface = new Surface(map, 'roads', 0.2);
    map.on('moveend', () => this.#draw());
    roads.addEventListener('change', () => this.#draw());
  }

  /**
   * The road under the pointer, if any.
   * @param {L.LatLng} place
   */
  pick(place) {
    const { scale, left, top, lane } = this.#surface;
    const { x, y } = this.#surface.pixelOf(place).add([left, top]).divideBy(scale);
    const margin = (PICK_PIXELS + 2 * lane) / scale;
    let nearest = (PICK_PIXELS + lane / 2) / scale;
    let picked;
    for (const road of this.#roads.byId.values()) {
      if (!road.mayMeet(x - margin, y - margin, x + margin, y + margin)) continue;
      const distance = road.distanceTo(x, y, (lane * SIDE_SHIFT) / scale);
      if (distance < nearest) [nearest, picked] = [distance, road];
    }
    return picked;
  }

  #draw() {
    const surface = this.#surface;
    surface.reset();
    const { context, scale, left, top, width, height, lane } = surface;
    const visible = [...this.#roads.byId.values()].filter((road) =>
      road.mayMeet(left / scale, top / scale, (left + width) / scale, (top + height) / scale),
    );

    // One path for each colour and width. The worst congestion comes last, and so lies on top.
    const paths = this.#colours.map(() => ({ minor: new Path2D(), main: new Path2D() }));
    for (const road of visible) {
      const congestion = road.traffic?.congestion ?? null;
      const { minor, main } = paths[congestion === null ? 0 : 1 + congestionClass(congestion)];
      this.#trace(road, road.facts.maxspeed >= MAIN_ROAD_KMH ? main : minor);
    }
    context.lineJoin = context.lineCap = 'round';
    // A queue covers its road, so the two worst classes glow on main roads.
    context.globalAlpha = GLOW_OPACITY;
    context.lineWidth = lane * 3 + 5 * surface.magnification;
    for (const i of [paths.length - 2, paths.length - 1]) {
      context.strokeStyle = this.#colours[i];
      context.stroke(paths[i].main);
    }
    context.globalAlpha = 1;
    paths.forEach(({ minor, main }, i) => {
      context.strokeStyle = this.#colours[i];
      context.lineWidth = lane * 0.7;
      context.stroke(minor);
      context.lineWidth = lane * 1.2;
      context.stroke(main);
    });
    if (this.#map.getZoom() >= NAMES_FROM_ZOOM) drawStreetNames(surface, visible);
  }

  /**
   * @param {Road} road
   * @param {Path2D} path
   */
  #trace({ xs, ys, facts }, path) {
    const { scale, left, top, lane } = this.#surface;
    const shift = facts.oneway ? 0 : lane * SIDE_SHIFT;
    const last = xs.length - 1;
    for (let i = 0; i <= last; i++) {
      const dx = xs[Math.min(i + 1, last)] - xs[Math.max(i - 1, 0)];
      const dy = ys[Math.min(i + 1, last)] - ys[Math.max(i - 1, 0)];
      const aside = shift / (Math.hypot(dx, dy) || 1);
      const x = xs[i] * scale - left - dy * aside;
      const y = ys[i] * scale - top + dx * aside;
      if (i) path.lineTo(x, y);
      else path.moveTo(x, y);
    }
  }
}
