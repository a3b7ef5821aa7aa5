// The replay of an incident: everyone who was there, their stops, braking and closest pairs.
import { get } from '../core/api.js';
import { button, html } from '../core/dom.js';
import {
  clockTime,
  counted,
  distance,
  duration,
  KMH_PER_MPS,
  number,
  speed,
} from '../core/format.js';
import { toLatLng } from '../core/geometry.js';
import { outlineOf, regionHolds, regionQuery, regionTitle, windowFields } from './region.js';
import {
  exportRow,
  figures,
  note,
  overlayLines,
  overlayPin,
  row,
  table,
  vehicleLink,
} from './widgets.js';

/** @import { Scene, Topic } from '../controls/panel.js' */
/** @import { Child } from '../core/dom.js' */
/** @import { Incident, Place } from '../core/replies.js' */

/**
 * @typedef {Place & {time: string, ids: string[], cells: string[]}} Happening
 * @typedef {{kind: string, title: string, headers: string[], happenings: Happening[]}} Section
 */

const MAX_VEHICLES = 500;
const MAX_ROWS = 8;

/**
 * @param {Incident} incident
 * @param {(place: Place) => boolean} isHere since tracks go on outside the region
 * @returns {Section[]} each with its gravest happenings first
 */
function sectionsOf({ vehicles, encounters }, isHere) {
  const pairs = encounters
    .toSorted((a, b) => Number(b.shared_road) - Number(a.shared_road) || a.distance - b.distance)
    .map((pair) => ({
      ...pair,
      ids: pair.vehicles,
      cells: [distance(pair.distance), pair.relation.replace('_', ' ')],
    }));
  const brakings = vehicles
    .flatMap(({ id, hard_braking }) => hard_braking.map((braking) => ({ ...braking, ids: [id] })))
    .filter(isHere)
    .sort((a, b) => b.deceleration - a.deceleration)
    .map((braking) => ({
      ...braking,
      cells: [
        `${number(braking.from_speed * KMH_PER_MPS)} → ${speed(braking.to_speed)}`,
        braking.deceleration.toFixed(1),
      ],
    }));
  const stops = vehicles
    .flatMap(({ id, stops: own }) => own.map((stop) => ({ ...stop, time: stop.from, ids: [id] })))
    .filter(isHere)
    .sort((a, b) => b.duration - a.duration)
    .map((stop) => ({ ...stop, cells: [duration(stop.duration)] }));
  return [
    { kind: 'pair', title: 'Closest pairs', headers: ['Gap', 'Where'], happenings: pairs },
    { kind: 'braking', title: 'Hard braking', headers: ['Speed', 'm/s²'], happenings: brakings },
    { kind: 'stop', title: 'Stops', headers: ['For'], happenings: stops },
  ];
}

/**
 * @param {Scene} scene
 * @param {Happening} happening
 * @returns {Child[]}
 */
function happeningRow(scene, { time, lon, lat, ids, cells }) {
  const goThere = () => {
    scene.clock.set('paused', Date.parse(time));
    scene.map.panTo(toLatLng([lon, lat]));
  };
  const who = html('div', { class: 'row' }, ...ids.map((id) => vehicleLink(scene, id)));
  return [who, button(clockTime(time), goThere, 'link'), ...cells];
}

/**
 * @param {Scene} scene
 * @param {Section} section
 */
function renderSection(scene, { kind, title, headers, happenings }) {
  const rows = happenings.slice(0, MAX_ROWS).map((happening) => happeningRow(scene, happening));
  const more = happenings.length - rows.length;
  return html(
    'section',
    { 'aria-label': title },
    html('h3', {}, html('i', { class: `pin ${kind}` }), title),
    rows.length ? table(['Who', 'When', ...headers], rows) : note('None in this window.'),
    more ? note(`${number(more)} more in the export.`) : '',
  );
}

/** @type {Topic} */
export const incident = {
  kind: 'Incident',
  title: regionTitle,

  prepare(scene) {
    const { selection, select } = scene;
    const back = button('Back to the list', () => select({ ...selection, show: 'area' }));
    return { content: [windowFields(scene), row(back)], layers: outlineOf(selection) };
  },

  async answer(scene) {
    const query = regionQuery(scene.selection);
    /** @type {Incident & {from: string, to: string}} */
    const found = await get('incident', { ...query, limit: MAX_VEHICLES });
    const { count, vehicles } = found;
    if (!count) {
      return {
        content: [
          note('No vehicle was observed here in this window. An incident lies in the past.'),
        ],
      };
    }
    const sections = sectionsOf(found, (place) => regionHolds(scene.selection, place));
    const replay = () => scene.clock.set('playing', Date.parse(found.from), Date.parse(found.to));
    const partial = `Stops and braking are those of ${counted(vehicles.length, 'vehicle')}. Draw a smaller area.`;
    return {
      content: [
        figures({
          Vehicles: number(count),
          'Hard braking': number(sections[1].happenings.length),
          Stops: number(sections[2].happenings.length),
        }),
        row(
          button('Replay', replay, 'primary'),
          exportRow('incident', query, 'incident', ['json']),
        ),
        ...(count > vehicles.length ? [note(partial)] : []),
        ...sections.map((section) => renderSection(scene, section)),
      ],
      layers: [
        overlayLines(
          vehicles.flatMap(({ track }) => track.map(({ geometry }) => geometry)),
          'trail',
        ),
        ...sections.flatMap(({ kind, happenings }) =>
          happenings.slice(0, MAX_ROWS).map((happening) => overlayPin(happening, kind)),
        ),
      ],
      focus: vehicles.map(({ id }) => id),
    };
  },
};
