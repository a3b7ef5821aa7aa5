// What the area and incident panels share: a box or a circle, and a window of time.
import { html } from '../core/dom.js';
import { distance, inputTime, isoTime } from '../core/format.js';
import { parseNumbers, toLatLng } from '../core/geometry.js';
import { field, row } from './widgets.js';

/** @import { Scene, Selection } from '../controls/panel.js' */
/** @import { Place } from '../core/replies.js' */

const OUTLINE = { className: 'region', interactive: false };

/** @param {Selection} selection */
export const regionQuery = ({ bbox, circle, from, to, tag }) => ({ bbox, circle, from, to, tag });

/** @param {Selection} selection */
function shapeOf(selection) {
  const box = parseNumbers(selection.bbox, 4);
  const circle = parseNumbers(selection.circle, 3);
  return { circle, bounds: box && L.latLngBounds(toLatLng(box), toLatLng(box.slice(2))) };
}

/**
 * @param {Selection} selection
 * @returns {L.Layer[]}
 */
export function outlineOf(selection) {
  const { bounds, circle } = shapeOf(selection);
  if (bounds) return [L.rectangle(bounds, OUTLINE)];
  return circle ? [L.circle(toLatLng(circle), { ...OUTLINE, radius: circle[2] })] : [];
}

/**
 * @param {Selection} selection
 * @param {Place} place
 */
export function regionHolds(selection, { lon, lat }) {
  const { bounds, circle } = shapeOf(selection);
  const point = toLatLng([lon, lat]);
  if (bounds) return bounds.contains(point);
  return !circle || point.distanceTo(toLatLng(circle)) <= circle[2];
}

/** @param {Selection} selection */
export function regionTitle(selection) {
  const { bounds, circle } = shapeOf(selection);
  if (!bounds) return circle ? `Within ${distance(circle[2])}` : 'Everywhere';
  const corner = bounds.getSouthWest();
  const sides = [bounds.getSouthEast(), bounds.getNorthWest()];
  return sides.map((other) => distance(corner.distanceTo(other))).join(' × ');
}

/** @param {Scene} scene */
export function windowFields({ selection, select }) {
  const fields = Object.entries({ from: 'From', to: 'To' }).map(([name, label]) => {
    const timeMs = Date.parse(selection[name]);
    const value = Number.isNaN(timeMs) ? '' : inputTime(timeMs);
    const input = html('input', { type: 'datetime-local', step: 1, required: '', value });
    return field(label, input, (text) =>
      select({ ...selection, [name]: isoTime(Date.parse(text)) }),
    );
  });
  return row(...fields);
}
