// The search field and the keys.
import { get } from '../core/api.js';
import { part } from '../core/dom.js';
import { toLatLng } from '../core/geometry.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { Panel } from './panel.js' */
/** @import { Timeline } from './timeline.js' */
/** @import { Tools } from './tools.js' */

/**
 * @param {L.Map} map
 * @param {Clock} clock
 * @param {Panel} panel
 */
export function bindSearch(map, clock, panel) {
  const search = part('search', HTMLInputElement);
  search.onkeydown = async ({ key }) => {
    const id = search.value;
    if (key !== 'Enter' || !id) return;
    panel.select({ show: 'vehicle', id });
    // The panel explains a failure.
    const state = await get(`vehicles/${encodeURIComponent(id)}`, { at: clock.timeMs }).catch(
      () => null,
    );
    if (state) map.panTo(toLatLng([state.lon, state.lat]));
  };
}

/**
 * @param {Panel} panel
 * @param {Tools} tools
 * @param {Timeline} timeline
 */
export function bindKeys(panel, tools, timeline) {
  addEventListener('keydown', ({ key, target }) => {
    const inControl =
      target instanceof Element && target.matches('button, select, input:not([type=range])');
    if (key === ' ' && !inControl) timeline.togglePlay();
    if (key !== 'Escape') return;
    if (tools.current === 'inspect') panel.select({});
    else tools.choose('inspect');
  });
}
