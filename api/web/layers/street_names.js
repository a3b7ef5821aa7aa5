import { themeValue } from '../core/dom.js';

/** @import { Road } from './road.js' */
/** @import { Surface } from './surface.js' */

const FONT_PIXELS = 11;
const MIN_GAP_PIXELS = 130;
const MIN_REPEAT_PIXELS = 600;

/**
 * Writes names beside the longest roads that have room for them.
 * @param {Surface} surface
 * @param {Road[]} roads
 */
export function drawStreetNames({ context, scale, left, top, lane, magnification }, roads) {
  /** @type {{name: string, x: number, y: number}[]} */
  const written = [];
  const pose = { x: 0, y: 0, dx: 0, dy: 0, twoWay: false };
  context.font = `${FONT_PIXELS * magnification}px ${themeValue('font')}`;
  context.fillStyle = themeValue('faint');
  context.textAlign = 'center';
  context.textBaseline = 'bottom';

  for (const road of roads.toSorted((a, b) => b.facts.length - a.facts.length)) {
    const { name } = road.facts;
    if (!name) continue;
    road.place(0.5, pose);
    const x = pose.x * scale - left;
    const y = pose.y * scale - top;
    const crowded = written.some((other) => {
      const gap = other.name === name ? MIN_REPEAT_PIXELS : MIN_GAP_PIXELS;
      return Math.hypot(other.x - x, other.y - y) < gap * magnification;
    });
    const room = road.reach[road.reach.length - 1] * scale;
    if (crowded || context.measureText(name).width > room) continue;
    written.push({ name, x, y });
    context.save();
    context.translate(x, y);
    context.rotate(Math.atan(pose.dy / pose.dx));
    context.fillText(name, 0, -2 * lane);
    context.restore();
  }
}
