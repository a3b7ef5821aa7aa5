import { part } from '../core/dom.js';
import { isoTime, MINUTE_MS, SECOND_MS } from '../core/format.js';
import { boxText, pointText } from '../core/geometry.js';
import { outlineOf } from '../panels/region.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { Panel } from './panel.js' */

const DEFAULT_WINDOW_MS = 5 * MINUTE_MS;
const MIN_DRAG_PIXELS = 6;

/** The tool bar, and the drawing of boxes and circles. */
export class Tools {
  /** inspect, nearest, box or circle */
  current = 'inspect';

  #map;
  #clock;
  #panel;
  #buttons = [...part('tools', HTMLElement).querySelectorAll('button')];
  #sketch = L.layerGroup();
  /** @type {MouseEvent | null} where the drag began */
  #anchor = null;

  /**
   * @param {L.Map} map
   * @param {Clock} clock
   * @param {Panel} panel
   */
  constructor(map, clock, panel) {
    this.#map = map.addLayer(this.#sketch);
    this.#clock = clock;
    this.#panel = panel;
    for (const button of this.#buttons) button.onclick = () => this.choose(button.value);

    const container = map.getContainer();
    container.addEventListener('pointerdown', (event) => {
      if (!this.#draws) return;
      this.#anchor = event;
      container.setPointerCapture(event.pointerId);
    });
    container.addEventListener('pointermove', (event) => this.#stretch(event));
    container.addEventListener('pointerup', (event) => this.#finish(event));
  }

  get #draws() {
    return this.current === 'box' || this.current === 'circle';
  }

  /** @param {string} tool */
  choose(tool) {
    this.current = tool;
    this.#anchor = null;
    this.#sketch.clearLayers();
    for (const button of this.#buttons) button.ariaPressed = String(button.value === tool);
    document.body.dataset.tool = tool;
    if (this.#draws) this.#map.dragging.disable();
    else this.#map.dragging.enable();
  }

  /**
   * @param {MouseEvent} event
   * @returns {Record<string, string> | null} null unless a drag has gone far enough
   */
  #regionTo(event) {
    const anchor = this.#anchor;
    if (!anchor || Math.hypot(event.x - anchor.x, event.y - anchor.y) < MIN_DRAG_PIXELS)
      return null;
    const start = this.#map.mouseEventToLatLng(anchor);
    const end = this.#map.mouseEventToLatLng(event);
    if (this.current === 'box') return { bbox: boxText(L.latLngBounds(start, end)) };
    return { circle: `${pointText(start)},${Math.ceil(start.distanceTo(end))}` };
  }

  /** @param {MouseEvent} event */
  #stretch(event) {
    const region = this.#regionTo(event);
    if (!region) return;
    this.#sketch.clearLayers();
    for (const layer of outlineOf(region)) this.#sketch.addLayer(layer);
  }

  /** @param {MouseEvent} event */
  #finish(event) {
    const region = this.#regionTo(event);
    this.#anchor = null;
    if (!region) return;
    const toMs = Math.floor(this.#clock.timeMs / SECOND_MS) * SECOND_MS;
    const window = { from: isoTime(toMs - DEFAULT_WINDOW_MS), to: isoTime(toMs) };
    this.#panel.select({ show: 'area', ...region, ...window });
    // The click that ends the drag is still to come, and must not inspect anything.
    setTimeout(() => this.choose('inspect'));
  }
}
