import { SECOND_MS } from './format.js';

/** @import { Status } from './replies.js' */

export const STATUS_PERIOD_MS = SECOND_MS;

/** Beyond this, a new reading of now is taken as it is, rather than approached. */
const LEAP_MS = 120 * SECOND_MS;

/**
 * The service's now, and the time that the map shows. The browser's own date is never used.
 * Fires "change" when the shown time leaps, starts or stops.
 */
export class Clock extends EventTarget {
  /** @type {'live' | 'paused' | 'playing'} */
  mode = 'live';
  /** Seconds shown in one second of playing. */
  rate = 5;
  status;

  #now = { fromMs: 0, toMs: 0, readAt: 0 };
  #shown = { timeMs: 0, setAt: 0, untilMs: Infinity };

  /** @param {Status} status */
  constructor(status) {
    super();
    this.status = status;
    this.follow(status);
  }

  /**
   * Takes a new reading. Live time glides to it, so neither a feed's steps nor a late reply jerk
   * the vehicles.
   * @param {Status} status
   */
  follow(status) {
    const toMs = Date.parse(status.now);
    const leaps = Math.abs(toMs - this.#liveAfter(0)) > LEAP_MS;
    this.#now = { fromMs: leaps ? toMs : this.#liveAfter(0), toMs, readAt: performance.now() };
    this.status = status;
    if (leaps && this.mode === 'live') this.dispatchEvent(new Event('change'));
  }

  /** @param {number} waitMs */
  #liveAfter(waitMs) {
    const { fromMs, toMs, readAt } = this.#now;
    const elapsedMs = performance.now() + waitMs - readAt;
    const glidedMs = fromMs + (toMs - fromMs) * Math.min(elapsedMs / STATUS_PERIOD_MS, 1);
    return glidedMs + (this.status.clock === 'wall' ? elapsedMs : 0);
  }

  get nowMs() {
    const { toMs, readAt } = this.#now;
    return toMs + (this.status.clock === 'wall' ? performance.now() - readAt : 0);
  }

  /** The last moment that the service is sure to answer for. */
  get horizonMs() {
    return this.nowMs + this.status.horizon * SECOND_MS;
  }

  get oldestMs() {
    const { oldest } = this.status.store;
    return Math.min(oldest ? Date.parse(oldest) : Infinity, this.nowMs);
  }

  get timeMs() {
    return this.timeAfter(0);
  }

  get inForecast() {
    return this.mode !== 'live' && this.timeMs > this.nowMs;
  }

  /**
   * The time that will be shown after a wait.
   * @param {number} waitMs
   */
  timeAfter(waitMs) {
    if (this.mode === 'live') return Math.min(this.#liveAfter(waitMs), this.horizonMs);
    const { timeMs, setAt, untilMs } = this.#shown;
    const playedMs = this.mode === 'playing' ? (performance.now() + waitMs - setAt) * this.rate : 0;
    return Math.min(timeMs + playedMs, untilMs, this.horizonMs);
  }

  /**
   * @param {Clock['mode']} mode
   * @param {number} timeMs
   * @param {number} untilMs where playing stops
   */
  set(mode, timeMs = this.timeMs, untilMs = Infinity) {
    this.mode = mode;
    this.#shown = { timeMs: Math.max(timeMs, 0), setAt: performance.now(), untilMs };
    this.dispatchEvent(new Event('change'));
  }

  /** @param {number} rate */
  setRate(rate) {
    const { timeMs } = this;
    this.rate = rate;
    this.set(this.mode, timeMs, this.#shown.untilMs);
  }

  /** Pauses once playing has reached its end. */
  tick() {
    const endMs = Math.min(this.#shown.untilMs, this.horizonMs);
    if (this.mode === 'playing' && this.timeMs >= endMs) this.set('paused');
  }
}
