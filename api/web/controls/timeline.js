import { html, part, setText } from '../core/dom.js';
import {
  clockTime,
  dateAndTime,
  duration,
  SECOND_MS,
  timeTicks,
  zoneDate,
} from '../core/format.js';

/** @import { Clock } from '../core/clock.js' */

const MIN_SPAN_MS = 60 * SECOND_MS;
const EMS_PER_TICK = 7;

/** The slider from the past into the forecast, its buttons, and the clock in the corner. */
export class Timeline {
  #clock;
  #slider = part('slider', HTMLInputElement);
  #span = part('span', HTMLSelectElement);
  #range = { fromMs: 0, toMs: 0 };
  /** The range holds still under the user's hand. */
  #held = false;

  /** @param {Clock} clock */
  constructor(clock) {
    this.#clock = clock;
    const rate = part('rate', HTMLSelectElement);
    rate.onchange = () => clock.setRate(Number(rate.value));
    part('play', HTMLButtonElement).onclick = () => this.togglePlay();
    part('live', HTMLButtonElement).onclick = () => clock.set('live');
    this.#slider.oninput = () => clock.set('paused', this.#slider.valueAsNumber * SECOND_MS);
    this.#slider.onpointerdown = () => (this.#held = true);
    addEventListener('pointerup', () => (this.#held = false));
    clock.addEventListener('change', () => this.render());
  }

  togglePlay() {
    this.#clock.set(this.#clock.mode === 'paused' ? 'playing' : 'paused');
  }

  render() {
    const { mode, timeMs, nowMs, inForecast } = this.#clock;
    const seconds = Math.abs(timeMs - nowMs) / SECOND_MS;
    const offset = duration(seconds < 60 ? seconds : Math.round(seconds / 60) * 60);
    const era = mode === 'live' ? 'live' : inForecast ? 'forecast' : 'past';
    const liveLabel = this.#clock.status.clock === 'feed' ? 'Newest update' : 'Live';
    document.body.dataset.era = era;
    document.body.dataset.mode = mode;
    setText('time', clockTime(timeMs));
    setText('date', zoneDate(timeMs));
    setText(
      'era',
      { live: liveLabel, forecast: `Forecast +${offset}`, past: `${offset} ago` }[era],
    );
    part('play', HTMLButtonElement).ariaLabel = mode === 'paused' ? 'Play' : 'Pause';
    part('live', HTMLButtonElement).ariaPressed = String(mode === 'live');

    if (!this.#held) this.#range = this.#chooseRange();
    this.#renderSlider();
  }

  /** Around now; or, for a time that is further off, the span-long block that holds it. */
  #chooseRange() {
    const { timeMs, nowMs, oldestMs, horizonMs } = this.#clock;
    const spanMs = Number(this.#span.value) * SECOND_MS;
    const fromMs = Math.max(nowMs - spanMs, Math.min(oldestMs, nowMs - MIN_SPAN_MS, timeMs));
    const toMs = Math.min(Math.max(nowMs + spanMs, timeMs), horizonMs);
    if (timeMs >= fromMs - SECOND_MS) return { fromMs, toMs };
    const blockMs = Math.floor(timeMs / spanMs) * spanMs;
    return { fromMs: blockMs - spanMs / 2, toMs: Math.min(blockMs + spanMs * 1.5, horizonMs) };
  }

  #renderSlider() {
    const { fromMs, toMs } = this.#range;
    const { timeMs, nowMs } = this.#clock;
    const slider = this.#slider;
    slider.min = String(Math.floor(fromMs / SECOND_MS));
    slider.max = String(Math.floor(toMs / SECOND_MS));
    if (!this.#held) slider.value = String(Math.round(timeMs / SECOND_MS));
    slider.ariaValueText = dateAndTime(timeMs);

    const percent = (/** @type {number} */ ms) => `${(100 * (ms - fromMs)) / (toMs - fromMs)}%`;
    const scale = part('scale', HTMLElement);
    scale.style.setProperty('--now', percent(Math.min(nowMs, toMs)));
    part('now', HTMLElement).hidden = nowMs > toMs;
    const most = scale.clientWidth / parseFloat(getComputedStyle(scale).fontSize) / EMS_PER_TICK;
    const ticks = timeTicks(fromMs, toMs, most).map((tick) => {
      const label = html('span', {}, tick.label);
      label.style.left = percent(tick.timeMs);
      return label;
    });
    part('ticks', HTMLElement).replaceChildren(...ticks);
  }
}
