// The vehicles that can reach a spot first, and their paths.
import { get } from '../core/api.js';
import { html } from '../core/dom.js';
import { distance, duration } from '../core/format.js';
import { parseNumbers } from '../core/geometry.js';
import {
  field,
  note,
  overlayLines,
  overlayPin,
  row,
  table,
  tagField,
  vehicleLink,
} from './widgets.js';

/** @import { Topic } from '../controls/panel.js' */
/** @import { Neighbour, Vehicles } from '../core/replies.js' */

const DEFAULT_COUNT = 5;

/** @type {Topic} */
export const nearest = {
  kind: 'Nearest by driving time',
  title: ({ point = '' }) => point.replace(',', ', '),
  followsClock: true,

  prepare(scene) {
    const { selection, select } = scene;
    const point = parseNumbers(selection.point, 2);
    const count = html('input', {
      type: 'number',
      min: 1,
      max: 100,
      value: selection.k || DEFAULT_COUNT,
    });
    return {
      content: [
        row(
          field('How many', count, (k) => select({ ...selection, k })),
          tagField(scene),
        ),
      ],
      layers: point ? [overlayPin({ lon: point[0], lat: point[1] }, 'target')] : [],
    };
  },

  async answer(scene) {
    const { point, tag, k } = scene.selection;
    const query = {
      point,
      tag,
      k: k || DEFAULT_COUNT,
      at: scene.clock.timeMs,
      by: 'eta',
      path: 'true',
    };
    /** @type {Vehicles<Neighbour>} */
    const { vehicles } = await get('nearest', query);
    if (!vehicles.length) {
      const who = tag ? 'No vehicle with this tag' : 'No vehicle';
      return { content: [note(`${who} can reach this spot by road at this time.`)] };
    }
    const rows = vehicles.map((each) => [
      vehicleLink(scene, each.id),
      duration(each.eta),
      distance(each.distance),
    ]);
    const paths = vehicles.map(({ path }, rank) => overlayLines([path], rank ? 'way' : 'way best'));
    return {
      content: [table(['Vehicle', 'Arrives in', 'To drive'], rows)],
      layers: paths.reverse(),
      focus: vehicles.map(({ id }) => id),
    };
  },
};
