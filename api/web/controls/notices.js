// The lines at the top of the map that explain a failure or an empty view.
import { button, html, part } from '../core/dom.js';

/**
 * @typedef {object} Notice
 * @property {string} text
 * @property {boolean} [isError]
 * @property {{label: string, run: () => void}} [action]
 */

/** @type {Map<string, Notice>} */
const notices = new Map();

/** @param {Notice} notice */
function render({ text, isError, action }) {
  const line = html('p', { class: isError ? 'card error' : 'card' }, html('span', {}, text));
  if (action) line.append(button(action.label, action.run));
  return line;
}

/**
 * Sets or clears the one notice of a source. Sources that say the same share a line.
 * @param {string} source
 * @param {Notice | null} notice
 */
export function notify(source, notice) {
  if (notices.get(source)?.text === notice?.text) return;
  if (notice) notices.set(source, notice);
  else notices.delete(source);
  const distinct = new Map([...notices.values()].map((each) => [each.text, each]));
  part('notices', HTMLElement).replaceChildren(...[...distinct.values()].map(render));
}
