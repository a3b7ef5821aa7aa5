// Who was or will be in a box or a circle.
import { get } from '../core/api.js';
import { button, html } from '../core/dom.js';
import { clockTime, isoTime, MINUTE_MS, number, speed } from '../core/format.js';
import { outlineOf, regionQuery, regionTitle, windowFields } from './region.js';
import { exportRow, figures, note, row, table, tagField, vehicleLink } from './widgets.js';

/** @import { Scene, Topic } from '../controls/panel.js' */
/** @import { Vehicles } from '../core/replies.js' */

const MAX_ROWS = 200;

/** Minutes from now. */
const PRESETS = { 'Last hour': [-60, 0], 'Last 5 min': [-5, 0], Now: [0, 0], 'Next 5 min': [0, 5] };

/** @param {Scene} scene */
function presetButtons({ clock, selection, select }) {
  return Object.entries(PRESETS).map(([label, minutes]) =>
    button(label, () => {
      const { nowMs, horizonMs } = clock;
      const [from, to] = minutes.map((count) =>
        isoTime(Math.min(nowMs + count * MINUTE_MS, horizonMs)),
      );
      select({ ...selection, from, to });
    }),
  );
}

/** @type {Topic} */
export const area = {
  kind: 'Who was or will be here',
  title: regionTitle,

  prepare(scene) {
    const { selection, select } = scene;
    const replay = button('Replay as incident', () => select({ ...selection, show: 'incident' }));
    return {
      content: [windowFields(scene), row(...presetButtons(scene)), row(tagField(scene), replay)],
      layers: outlineOf(selection),
    };
  },

  async answer(scene) {
    const query = regionQuery(scene.selection);
    /** @type {Vehicles} */
    const { count, vehicles } = await get('vehicles', query);
    if (!count) {
      return {
        content: [note('No vehicle is here in this window. Try a longer one, or a larger area.')],
      };
    }
    const shown = vehicles
      .toSorted((a, b) => Date.parse(a.time) - Date.parse(b.time))
      .slice(0, MAX_ROWS);
    const rows = shown.map((state) => [
      vehicleLink(scene, state.id),
      clockTime(state.time),
      speed(state.speed),
      html('span', { class: state.basis }, state.basis),
    ]);
    return {
      content: [
        figures({ Vehicles: number(count) }),
        exportRow('vehicles', query, 'vehicles', ['csv', 'geojson']),
        table(['Vehicle', 'First here', 'Speed', 'Basis'], rows),
        ...(count > rows.length
          ? [note(`${rows.length} are listed. An export has them all.`)]
          : []),
      ],
      focus: vehicles.map(({ id }) => id),
    };
  },
};
