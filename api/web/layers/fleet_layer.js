import { themeValue } from '../core/dom.js';
import { SIDE_SHIFT } from './road_layer.js';
import { Surface } from './surface.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { State } from '../core/replies.js' */
/** @import { Fleet } from './fleet.js' */

/**
 * A vehicle as it was last drawn, in the canvas's pixels.
 * @typedef {{state: State, x: number, y: number, dx: number, dy: number, predicted: boolean,
 *            focused: boolean}} Mark
 */

/** More vehicles than this are drawn as specks, which cost far less than arrows. */
const MAX_ARROWS = 2500;
/** Up to this many vehicles are drawn at full size. */
const ROOMY_COUNT = 200;
const MAX_LABELS = 12;
const PICK_PIXELS = 5;
const UNFOCUSED_OPACITY = 0.45;

/** Draws the vehicles: observed ones solid, and predicted ones hollow in a colour of their own. */
export class FleetLayer {
  /** How many vehicles are in the view, and how many of those are predicted. */
  tally = { all: 0, predicted: 0 };

  #clock;
  #fleet;
  #surface;
  /** @type {Mark[]} used again from frame to frame; the first tally.all are valid */
  #marks = [];
  /** @type {Set<string>} */
  #focus = new Set();
  /** The time that is on the canvas; NaN if it must be drawn anew. */
  #drawnMs = NaN;
  #theme = Object.fromEntries(
    ['observed', 'predicted', 'ground', 'text', 'font'].map((name) => [name, themeValue(name)]),
  );

  /**
   * @param {L.Map} map
   * @param {Clock} clock
   * @param {Fleet} fleet
   */
  constructor(map, clock, fleet) {
    this.#clock = clock;
    this.#fleet = fleet;
    this.#surface = new Surface(map, 'vehicles', 0);
    map.on('move moveend', () => (this.#drawnMs = NaN));
    fleet.addEventListener('change', () => (this.#drawnMs = NaN));
  }

  /**
   * Makes some vehicles stand out, and the rest recede.
   * @param {string[]} ids
   */
  focusOn(ids) {
    this.#focus = new Set(ids);
    this.#drawnMs = NaN;
  }

  /**
   * The vehicle under the pointer, if any.
   * @param {L.LatLng} place
   */
  pick(place) {
    const { x, y } = this.#surface.pixelOf(place);
    let nearest = PICK_PIXELS + this.#surface.lane;
    let picked;
    for (const mark of this.#marks.slice(0, this.tally.all)) {
      const distance = Math.hypot(mark.x - x, mark.y - y);
      if (distance < nearest) [nearest, picked] = [distance, mark];
    }
    return picked;
  }

  /** Call once a frame. */
  draw() {
    const { timeMs } = this.#clock;
    if (timeMs === this.#drawnMs) return;
    this.#drawnMs = timeMs;
    this.#surface.reset();
    const marks = this.#placeMarks(timeMs);
    const { context, lane, magnification } = this.#surface;
    // Vehicles shrink in a crowd, so that a jam's colour shows beside its queue.
    const room = Math.min(ROOMY_COUNT / marks.length, 1);
    const radius = lane * 0.7 + (0.7 + 1.8 * room) * magnification;

    context.globalAlpha = this.#focus.size ? UNFOCUSED_OPACITY : 1;
    if (marks.length > MAX_ARROWS) this.#drawSpecks(marks, radius * 0.8);
    else this.#drawArrows(marks, radius);
    context.globalAlpha = 1;
    const focused = marks.filter((mark) => mark.focused);
    this.#drawArrows(focused, radius + (focused.length > MAX_LABELS ? 0 : 4) * magnification);
    if (focused.length <= MAX_LABELS) this.#drawLabels(focused, radius + 8 * magnification);
  }

  /** @param {number} timeMs */
  #placeMarks(timeMs) {
    const { scale, left, top, width, height, lane } = this.#surface;
    const { journeys, share } = this.#fleet.at(timeMs);
    const { silent } = this.#fleet;
    const { inForecast } = this.#clock;
    const pose = { x: 0, y: 0, dx: 0, dy: 0, twoWay: false };
    const tally = { all: 0, predicted: 0 };
    for (const journey of journeys) {
      if (share < journey.fromShare || share >= journey.toShare) continue;
      journey.place(share, pose);
      const shift = pose.twoWay ? lane * SIDE_SHIFT : 0;
      const x = pose.x * scale - left - pose.dy * shift;
      const y = pose.y * scale - top + pose.dx * shift;
      if (x < 0 || y < 0 || x > width || y > height) continue;

      const state = share < 0.5 ? journey.start : journey.end;
      const mark = (this.#marks[tally.all++] ??= /** @type {Mark} */ ({}));
      mark.state = state;
      mark.x = x;
      mark.y = y;
      mark.dx = pose.dx;
      mark.dy = pose.dy;
      mark.predicted = state.basis === 'predicted' && (inForecast || silent.has(state.id));
      mark.focused = this.#focus.has(state.id);
      if (mark.predicted) tally.predicted++;
    }
    this.tally = tally;
    return this.#marks.slice(0, tally.all);
  }

  /**
   * @param {Mark[]} marks
   * @param {number} size
   */
  #drawSpecks(marks, size) {
    const { context } = this.#surface;
    for (const predicted of [true, false]) {
      context.fillStyle = this.#theme[predicted ? 'predicted' : 'observed'];
      for (const mark of marks) {
        if (mark.predicted !== predicted) continue;
        context.fillRect(mark.x - size / 2, mark.y - size / 2, size, size);
      }
    }
  }

  /**
   * A vehicle whose heading is unknown is a disc.
   * @param {Mark[]} marks
   * @param {number} radius
   */
  #drawArrows(marks, radius) {
    const { context, magnification } = this.#surface;
    context.strokeStyle = this.#theme.predicted;
    context.lineWidth = magnification;
    for (const predicted of [true, false]) {
      context.fillStyle = this.#theme[predicted ? 'ground' : 'observed'];
      for (const mark of marks) {
        if (mark.predicted !== predicted) continue;
        const { x, y } = mark;
        const dx = mark.dx * radius;
        const dy = mark.dy * radius;
        context.beginPath();
        if (dx || dy) {
          context.moveTo(x + 1.2 * dx, y + 1.2 * dy);
          context.lineTo(x - 0.8 * dx - 0.75 * dy, y - 0.8 * dy + 0.75 * dx);
          context.lineTo(x - 0.8 * dx + 0.75 * dy, y - 0.8 * dy - 0.75 * dx);
          context.closePath();
        } else {
          context.arc(x, y, radius * 0.7, 0, 2 * Math.PI);
        }
        context.fill();
        if (predicted) context.stroke();
      }
    }
  }

  /**
   * @param {Mark[]} marks
   * @param {number} gap between a vehicle and its label
   */
  #drawLabels(marks, gap) {
    const { context, magnification } = this.#surface;
    context.font = `600 ${12 * magnification}px ${this.#theme.font}`;
    context.textBaseline = 'middle';
    context.lineJoin = 'round';
    context.lineWidth = 4 * magnification;
    context.strokeStyle = this.#theme.ground;
    context.fillStyle = this.#theme.text;
    /** @type {L.Bounds[]} */
    const taken = [];
    for (const { state, x, y } of marks) {
      const width = context.measureText(state.id).width;
      const room = L.bounds([x, y], [x + width, y + 14 * magnification]);
      if (taken.some((other) => other.overlaps(room))) continue;
      taken.push(room);
      context.strokeText(state.id, x + gap, y);
      context.fillText(state.id, x + gap, y);
    }
  }
}
