// The parts that panels are made of.
import { download } from '../core/api.js';
import { button, html } from '../core/dom.js';
import { toLatLng } from '../core/geometry.js';

/** @import { Query } from '../core/api.js' */
/** @import { Child } from '../core/dom.js' */
/** @import { Line, Place } from '../core/replies.js' */
/** @import { Scene } from '../controls/panel.js' */

/** @param {string} text */
export const note = (text) => html('p', { class: 'note' }, text);

/** @param {string} text */
export const heading = (text) => html('h3', {}, text);

/** @param {Child[]} children */
export const row = (...children) => html('div', { class: 'row' }, ...children);

/** @param {Record<string, string>} values by their labels */
export function figures(values) {
  const items = Object.entries(values).map(([label, value]) =>
    html('div', {}, html('dt', {}, label), html('dd', {}, value)),
  );
  return html('dl', { class: 'figures' }, ...items);
}

/**
 * @param {string[]} headers
 * @param {Child[][]} rows
 */
export function table(headers, rows) {
  const line = (/** @type {'th' | 'td'} */ tag, /** @type {Child[]} */ cells) =>
    html('tr', {}, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html('tbody', {}, ...rows.map((cells) => line('td', cells)));
  return html('table', {}, html('thead', {}, line('th', headers)), body);
}

/**
 * @param {Scene} scene
 * @param {string} id
 */
export const vehicleLink = ({ select }, id) =>
  button(id, () => select({ show: 'vehicle', id }), 'link');

/**
 * @param {string} label
 * @param {HTMLInputElement} input
 * @param {(value: string) => void} apply is called when the user has entered a new, valid value
 */
export function field(label, input, apply) {
  // A date fires "change" at every digit, which is too early.
  const commit = () => {
    if (input.value === input.defaultValue || !input.checkValidity()) return;
    input.defaultValue = input.value;
    apply(input.value);
  };
  input.onblur = commit;
  input.onkeydown = ({ key }) => (key === 'Enter' ? input.blur() : undefined);
  return html('label', {}, label, input);
}

/** @param {Scene} scene */
export function tagField({ selection, select }) {
  const input = html('input', { value: selection.tag ?? '', placeholder: 'key:value' });
  return field('Only with tag', input, (tag) => select({ ...selection, tag }));
}

const FORMAT_NAMES = { csv: 'CSV', geojson: 'GeoJSON', gpx: 'GPX', json: 'JSON' };

/**
 * Buttons that save a whole answer.
 * @param {string} path
 * @param {Query} query
 * @param {string} stem of the file's name
 * @param {(keyof typeof FORMAT_NAMES)[]} formats
 */
export function exportRow(path, query, stem, formats) {
  const failure = html('span', { class: 'error' });
  const buttons = formats.map((format) =>
    button(FORMAT_NAMES[format], () => {
      const whole = { ...query, limit: 1_000_000, format: format === 'json' ? undefined : format };
      download(path, whole, `${stem}.${format}`).catch(
        ({ message }) => (failure.textContent = message),
      );
    }),
  );
  return row(html('span', { class: 'note' }, 'Export'), ...buttons, failure);
}

/**
 * @param {Line[]} lines
 * @param {string} className
 */
export function overlayLines(lines, className) {
  const parts = lines.map(({ coordinates }) => coordinates.map(toLatLng));
  return L.polyline(parts, { className, interactive: false });
}

/**
 * @param {Place} place
 * @param {string} className
 */
export function overlayPin({ lon, lat }, className) {
  const icon = L.divIcon({ className: `pin ${className}`, iconSize: undefined });
  return L.marker(toLatLng([lon, lat]), { icon, interactive: false, keyboard: false });
}
