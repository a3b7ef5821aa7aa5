import { planeX, planeY } from '../core/geometry.js';

/** @import { Edge, Traffic } from '../core/replies.js' */

/**
 * A place on the plane, with the direction of travel as a unit vector, or zero if it is unknown.
 * @typedef {{x: number, y: number, dx: number, dy: number, twoWay: boolean}} Pose
 */

/** The upper bounds of the classes of congestion. The style sheet colours each as --flow-N. */
export const CONGESTION_BOUNDS = [0.45, 0.65, 0.8, Infinity];

/** @param {number} congestion */
export const congestionClass = (congestion) =>
  CONGESTION_BOUNDS.findIndex((bound) => congestion < bound);

/** One directed edge. */
export class Road {
  /** @type {Traffic | undefined} */
  traffic;

  /** @param {Edge} edge */
  constructor({ properties, geometry: { coordinates } }) {
    this.facts = properties;
    this.coordinates = coordinates;
    this.xs = coordinates.map(([lon]) => planeX(lon));
    this.ys = coordinates.map(([, lat]) => planeY(lat));
    /** The distance on the plane from the start to each corner. */
    this.reach = [0];
    this.box = { left: Infinity, top: Infinity, right: -Infinity, bottom: -Infinity };
    this.xs.forEach((x, i) => {
      const y = this.ys[i];
      if (i)
        this.reach.push(this.reach[i - 1] + Math.hypot(x - this.xs[i - 1], y - this.ys[i - 1]));
      this.box.left = Math.min(this.box.left, x);
      this.box.right = Math.max(this.box.right, x);
      this.box.top = Math.min(this.box.top, y);
      this.box.bottom = Math.max(this.box.bottom, y);
    });
  }

  get title() {
    return this.facts.name ?? `Road ${this.facts.id}`;
  }

  /**
   * @param {number} left
   * @param {number} top
   * @param {number} right
   * @param {number} bottom
   */
  mayMeet(left, top, right, bottom) {
    const { box } = this;
    return box.left <= right && box.right >= left && box.top <= bottom && box.bottom >= top;
  }

  /**
   * Fills a pose rather than making one, since this runs for every vehicle in every frame.
   * @param {number} pos 0..1
   * @param {Pose} pose
   */
  place(pos, pose) {
    const { xs, ys, reach } = this;
    const last = reach.length - 1;
    const wanted = pos * reach[last];
    let i = 0;
    while (i + 1 < last && reach[i + 1] < wanted) i++;
    const length = reach[i + 1] - reach[i] || 1;
    pose.dx = (xs[i + 1] - xs[i]) / length;
    pose.dy = (ys[i + 1] - ys[i]) / length;
    pose.x = xs[i] + pose.dx * (wanted - reach[i]);
    pose.y = ys[i] + pose.dy * (wanted - reach[i]);
    pose.twoWay = !this.facts.oneway;
  }

  /**
   * The distance on the plane from a point to the road as it is drawn.
   * @param {number} x
   * @param {number} y
   * @param {number} shift how far to the right of its centre line a two-way road is drawn
   */
  distanceTo(x, y, shift) {
    const { xs, ys, reach } = this;
    let nearest = Infinity;
    for (let i = 0; i + 1 < xs.length; i++) {
      const length = reach[i + 1] - reach[i];
      if (!length) continue;
      const dx = (xs[i + 1] - xs[i]) / length;
      const dy = (ys[i + 1] - ys[i]) / length;
      const along = (x - xs[i]) * dx + (y - ys[i]) * dy;
      const aside = (y - ys[i]) * dx - (x - xs[i]) * dy - (this.facts.oneway ? 0 : shift);
      nearest = Math.min(nearest, Math.hypot(aside, Math.max(-along, along - length, 0)));
    }
    return nearest;
  }
}
