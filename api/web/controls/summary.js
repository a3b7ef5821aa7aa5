// The counts beside the clock, and the notices that say why the map is empty or behind.
import { setText } from '../core/dom.js';
import { dateAndTime, number } from '../core/format.js';
import { notify } from './notices.js';

/** @import { Clock } from '../core/clock.js' */
/** @import { Fleet } from '../layers/fleet.js' */
/** @import { Notice } from './notices.js' */

/**
 * @param {Clock} clock
 * @returns {Notice}
 */
function explainEmptyView(clock) {
  const { oldest, newest } = clock.status.store;
  if (!oldest || !newest) {
    return { text: 'No updates have arrived yet. Send some to Kafka or to POST /v1/updates.' };
  }
  const goTo = (/** @type {string} */ time) => ({
    label: 'Go there',
    run: () => clock.set('paused', Date.parse(time)),
  });
  if (clock.timeMs < Date.parse(oldest)) {
    return { text: `The history starts at ${dateAndTime(oldest)}.`, action: goTo(oldest) };
  }
  if (clock.timeMs > Date.parse(newest) && (clock.status.cluster ?? clock.status).vehicles === 0) {
    const text = `No vehicle is reporting. The newest update is from ${dateAndTime(newest)}.`;
    return { text, action: goTo(newest) };
  }
  return { text: 'No vehicles in this view at this time.' };
}

/**
 * @param {Clock} clock
 * @param {Fleet} fleet
 * @returns {Notice | null}
 */
function explainFleet(clock, { counts }) {
  if (!counts) return null;
  if (counts.all === 0) return explainEmptyView(clock);
  if (counts.all === counts.loaded) return null;
  return {
    text: `Showing ${number(counts.loaded)} of ${number(counts.all)} vehicles. Zoom in for all.`,
  };
}

/**
 * @param {Clock} clock
 * @param {Fleet} fleet
 * @param {{all: number, predicted: number}} tally of the vehicles on the screen
 */
export function renderSummary(clock, fleet, tally) {
  setText('count', number(tally.all));
  setText('observed-count', number(tally.all - tally.predicted));
  setText('predicted-count', number(tally.predicted));
  notify('fleet', explainFleet(clock, fleet));

  const { ingest, kafka } = clock.status;
  const trouble = ingest.paused ? ingest.cause : kafka.problem;
  notify('ingest', trouble ? { text: `Updates are held up: ${trouble}`, isError: true } : null);
}
