import { notify } from '../controls/notices.js';

const RETRY_MS = 3000;

/** Runs one job again and again, never twice at once, and not while the page is hidden. */
export class Poller {
  #name;
  #job;
  #timer = 0;
  #running = false;
  #woken = false;

  /**
   * @param {string} name of the notice that shows a failure
   * @param {() => Promise<number>} job gives the milliseconds until its next run, or Infinity
   */
  constructor(name, job) {
    this.#name = name;
    this.#job = job;
    document.addEventListener('visibilitychange', () => this.wake());
  }

  /** Runs the job as soon as it is free. */
  wake() {
    this.#woken = true;
    if (!this.#running) this.#schedule(0);
  }

  /** @param {number} delayMs */
  #schedule(delayMs) {
    clearTimeout(this.#timer);
    if (delayMs !== Infinity) this.#timer = setTimeout(() => this.#run(), delayMs);
  }

  async #run() {
    if (document.hidden) return;
    this.#running = true;
    this.#woken = false;
    let delayMs = RETRY_MS;
    try {
      delayMs = await this.#job();
      notify(this.#name, null);
    } catch (error) {
      notify(this.#name, { text: /** @type {Error} */ (error).message, isError: true });
    }
    this.#running = false;
    this.#schedule(this.#woken ? 0 : delayMs);
  }
}
