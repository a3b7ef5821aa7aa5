// The view in the URL's fragment: `map` is the place, `at` the time, and the rest the selection.
import { isoTime } from './format.js';
import { parseNumbers, pointText, toLatLng } from './geometry.js';

/** @import { Clock } from './clock.js' */
/** @import { Panel } from '../controls/panel.js' */

/** Browsers refuse to change the URL much more often. */
const WRITE_PERIOD_MS = 400;

/**
 * Shows what the URL says, and from then on keeps each in step with the other.
 * @param {L.Map} map
 * @param {Clock} clock
 * @param {Panel} panel
 */
export function bindAddress(map, clock, panel) {
  let timer = 0;

  function read() {
    const fragment = new URLSearchParams(location.hash.slice(1));
    const { map: place, at, ...selection } = Object.fromEntries(fragment);
    const view = parseNumbers(place, 3);
    if (view) map.setView(toLatLng(view), view[2], { animate: false });
    const timeMs = Date.parse(at);
    if (Number.isNaN(timeMs)) clock.set('live');
    else clock.set('paused', timeMs);
    panel.select(selection);
  }

  function write() {
    const fragment = new URLSearchParams({
      map: `${pointText(map.getCenter())},${map.getZoom()}`,
      ...(clock.mode === 'live' ? {} : { at: isoTime(clock.timeMs) }),
      ...panel.selection,
    });
    const readable = String(fragment).replace(/%2C|%3A/g, decodeURIComponent);
    history.replaceState(null, '', `#${readable}`);
    timer = clock.mode === 'playing' ? setTimeout(write, WRITE_PERIOD_MS) : 0;
  }

  function writeSoon() {
    timer ||= setTimeout(write, WRITE_PERIOD_MS);
  }

  read();
  addEventListener('hashchange', read);
  map.on('moveend', writeSoon);
  clock.addEventListener('change', writeSoon);
  panel.addEventListener('select', writeSoon);
}
