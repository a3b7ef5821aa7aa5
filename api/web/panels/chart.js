import { svg } from '../core/dom.js';
import { timeTicks } from '../core/format.js';

const WIDTH = 360;
const MARGIN = { left: 34, right: 18, top: 20, bottom: 20 };
const MOST_TICKS = 5;

/** @param {number} highest */
function valueTicks(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / MOST_TICKS));
  const step =
    [1, 2, 5].map((each) => each * power).find((each) => highest / each <= MOST_TICKS) ??
    10 * power;
  return Array.from({ length: Math.floor(highest / step) + 1 }, (_, i) =>
    Number((i * step).toPrecision(3)),
  );
}

/** Lines of some value against time, with a cursor at the shown time. */
export class Chart {
  element;

  #axes;
  #plot;

  /**
   * @param {{fromMs: number, toMs: number, highest: number, unit: string, height: number,
   *          label: string}} axes
   */
  constructor(axes) {
    this.#axes = axes;
    const { fromMs, toMs, highest, unit, height, label } = axes;
    const area = [MARGIN.left, 0, WIDTH - MARGIN.left - MARGIN.right, height];
    const [x, y, width] = area;
    // An inner svg clips the lines that run beyond the window.
    this.#plot = svg('svg', { x, y, width, height, viewBox: area.join(' ') });
    this.element = svg(
      'svg',
      { class: 'chart', viewBox: `0 0 ${WIDTH} ${height}`, role: 'img', 'aria-label': label },
      svg('text', { x: 0, y: 9 }, unit),
      ...valueTicks(highest).flatMap((value) => [
        svg('path', { class: 'grid', d: `M${x} ${this.#y(value)}h${width}` }),
        svg('text', { x: x - 6, y: this.#y(value) + 3, 'text-anchor': 'end' }, String(value)),
      ]),
      ...timeTicks(fromMs, toMs, MOST_TICKS).map((tick) =>
        svg(
          'text',
          { x: this.#x(tick.timeMs), y: height - 4, 'text-anchor': 'middle' },
          tick.label,
        ),
      ),
      this.#plot,
    );
  }

  /** @param {number} timeMs */
  #x(timeMs) {
    const { fromMs, toMs } = this.#axes;
    return (
      MARGIN.left + ((timeMs - fromMs) / (toMs - fromMs)) * (WIDTH - MARGIN.left - MARGIN.right)
    );
  }

  /** @param {number} value */
  #y(value) {
    const { highest, height } = this.#axes;
    return height - MARGIN.bottom - (value / highest) * (height - MARGIN.top - MARGIN.bottom);
  }

  /**
   * @param {[number, number][][]} lines of points, each a time and a value
   * @param {string} className
   */
  addLines(lines, className) {
    if (!lines.length) return;
    const point = (/** @type {[number, number]} */ [timeMs, value]) =>
      `${this.#x(timeMs).toFixed(1)} ${this.#y(value).toFixed(1)}`;
    const d = lines.map((line) => `M${line.map(point).join('L')}`).join('');
    this.#plot.append(svg('path', { class: className, d }));
  }

  /** @param {number} timeMs */
  addCursor(timeMs) {
    this.addLines(
      [
        [
          [timeMs, 0],
          [timeMs, this.#axes.highest],
        ],
      ],
      'cursor',
    );
  }
}
