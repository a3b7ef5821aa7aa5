import { html } from '../core/dom.js';

const TILE_PIXELS = 256;
const BASE_FONT_PIXELS = 14;

/** A canvas in a pane of its own, which moves with the map until it is drawn again. */
export class Surface {
  width = 0;
  height = 0;
  /** A point of the plane is at pixel x * scale - left, y * scale - top. */
  scale = 1;
  left = 0;
  top = 0;
  /** The width of a road's one direction in pixels, by which vehicles are sized and placed too. */
  lane = 1;
  /** How much larger than on a laptop everything is drawn. */
  magnification = 1;
  context;

  #map;
  #margin;

  /**
   * @param {L.Map} map
   * @param {string} name of the pane, which the style sheet stacks
   * @param {number} margin drawn beyond each side, as a share of the view
   */
  constructor(map, name, margin) {
    const canvas = map.createPane(name).appendChild(html('canvas'));
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext('2d'));
    this.#map = map;
    this.#margin = margin;
  }

  /** Lays the canvas over the present view, and clears it. */
  reset() {
    const map = this.#map;
    const margin = map.getSize().multiplyBy(this.#margin).round();
    const corner = map.containerPointToLayerPoint(margin.multiplyBy(-1));
    this.#resize(map.getSize().add(margin.multiplyBy(2)));
    L.DomUtil.setPosition(this.context.canvas, corner);
    ({ x: this.left, y: this.top } = corner.add(map.getPixelOrigin()));
    this.scale = TILE_PIXELS * 2 ** map.getZoom();
    const laptopZoom = map.getZoom() - Math.log2(this.magnification);
    this.lane = this.magnification * Math.max(0.8, Math.min(2 ** ((laptopZoom - 12) * 0.55), 10));
    this.context.clearRect(0, 0, this.width, this.height);
  }

  /** @param {L.Point} size */
  #resize(size) {
    const { canvas } = this.context;
    const pixels = size.multiplyBy(devicePixelRatio).round();
    if (canvas.width === pixels.x && canvas.height === pixels.y) return;
    ({ x: this.width, y: this.height } = size);
    ({ x: canvas.width, y: canvas.height } = pixels);
    canvas.style.width = `${size.x}px`;
    canvas.style.height = `${size.y}px`;
    this.context.scale(devicePixelRatio, devicePixelRatio);
    const font = getComputedStyle(document.documentElement).fontSize;
    this.magnification = parseFloat(font) / BASE_FONT_PIXELS;
  }

  /**
   * The pixel of the canvas that lies on a place.
   * @param {L.LatLng} place
   */
  pixelOf(place) {
    return this.#map.project(place, this.#map.getZoom()).subtract([this.left, this.top]);
  }
}
