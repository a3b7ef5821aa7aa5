// What the pointer is over: a hint as it moves, and a panel on a click.
import { html, part } from '../core/dom.js';
import { speed } from '../core/format.js';
import { pointText } from '../core/geometry.js';

/** @import { FleetLayer } from '../layers/fleet_layer.js' */
/** @import { RoadLayer } from '../layers/road_layer.js' */
/** @import { Panel, Selection } from './panel.js' */
/** @import { Tools } from './tools.js' */

/**
 * @param {L.Map} map
 * @param {{fleetLayer: FleetLayer, roadLayer: RoadLayer, tools: Tools, panel: Panel}} parts
 */
export function bindPointer(map, { fleetLayer, roadLayer, tools, panel }) {
  const hint = part('hint', HTMLElement);

  /**
   * @param {L.LatLng} place
   * @returns {{name: string, detail: string, selection: Selection} | null}
   */
  function thingAt(place) {
    if (tools.current !== 'inspect') return null;
    const state = fleetLayer.pick(place)?.state;
    if (state) {
      const { id } = state;
      return { name: id, detail: speed(state.speed), selection: { show: 'vehicle', id } };
    }
    const road = roadLayer.pick(place);
    if (!road) return null;
    const detail = road.traffic ? speed(road.traffic.speed) : 'no data';
    return { name: road.title, detail, selection: { show: 'road', id: road.facts.id } };
  }

  map.on('mousemove', (/** @type {L.LeafletMouseEvent} */ { latlng, originalEvent }) => {
    const thing = originalEvent.buttons ? null : thingAt(latlng);
    hint.hidden = !thing;
    if (!thing) return;
    hint.replaceChildren(html('b', {}, thing.name), ` ${thing.detail}`);
    hint.style.translate = `${originalEvent.x}px ${originalEvent.y}px`;
  });
  map.on('mouseout movestart', () => (hint.hidden = true));

  map.on('click', (/** @type {L.LeafletMouseEvent} */ { latlng }) => {
    if (tools.current !== 'inspect' && tools.current !== 'nearest') return;
    const asked = panel.selection.show === 'nearest' ? panel.selection : { show: 'nearest' };
    panel.select(thingAt(latlng)?.selection ?? { ...asked, point: pointText(latlng) });
  });
}
