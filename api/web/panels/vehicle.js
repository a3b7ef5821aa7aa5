// One vehicle: its state, its track and its speed.
import { get } from '../core/api.js';
import { button, html } from '../core/dom.js';
import { KMH_PER_MPS, MINUTE_MS, speed } from '../core/format.js';
import { toLatLng } from '../core/geometry.js';
import { Chart } from './chart.js';
import { exportRow, figures, heading, note, overlayLines, row } from './widgets.js';

/** @import { Scene, Topic } from '../controls/panel.js' */
/** @import { Basis, State, TrackPiece } from '../core/replies.js' */

const BEHIND_MS = 15 * MINUTE_MS;
const AHEAD_MS = 5 * MINUTE_MS;
const MIN_AXIS_KMH = 30;

/** @type {Basis[]} */
const BASES = ['observed', 'predicted'];

/**
 * The speed as steps, in one line for each stretch without a gap.
 * @param {TrackPiece[]} pieces
 */
function speedSteps(pieces) {
  /** @type {[number, number][][]} */
  const lines = [];
  let endMs = NaN;
  for (const { properties: piece } of pieces) {
    if (piece.speed === null) continue;
    const startMs = Date.parse(piece.from);
    if (startMs !== endMs) lines.push([]);
    endMs = Date.parse(piece.to);
    const kmh = piece.speed * KMH_PER_MPS;
    lines[lines.length - 1].push([startMs, kmh], [endMs, kmh]);
  }
  return lines;
}

/**
 * @param {TrackPiece[]} pieces
 * @param {Basis} basis
 */
const withBasis = (pieces, basis) => pieces.filter((piece) => piece.properties.basis === basis);

/**
 * @param {TrackPiece[]} pieces
 * @param {{from: number, to: number}} window
 * @param {number} timeMs
 */
function speedChart(pieces, { from, to }, timeMs) {
  const topMps = Math.max(...pieces.map(({ properties }) => properties.speed ?? 0));
  const highest = Math.max(topMps * KMH_PER_MPS * 1.1, MIN_AXIS_KMH);
  const label = 'Speed over time';
  const chart = new Chart({ fromMs: from, toMs: to, highest, unit: 'km/h', height: 170, label });
  for (const basis of BASES) chart.addLines(speedSteps(withBasis(pieces, basis)), basis);
  chart.addCursor(timeMs);
  return chart.element;
}

/**
 * @param {Scene} scene
 * @param {(State & {tags: Record<string, string>}) | null} state
 */
function describeState({ roads }, state) {
  if (!state)
    return [note('Its place at this time is unknown: it was off the network, or silent.')];
  const road =
    state.edge === null ? 'Off the roads' : (roads.byId.get(state.edge)?.title ?? state.edge);
  const tags = Object.entries(state.tags).map(([key, value]) =>
    html('span', { class: 'tag' }, `${key}: ${value}`),
  );
  return [figures({ Speed: speed(state.speed), On: road }), row(...tags)];
}

/**
 * @param {Scene} scene
 * @param {TrackPiece[]} pieces
 */
function zoomButton({ map }, pieces) {
  const corners = pieces.flatMap(({ geometry }) => geometry.coordinates.map(toLatLng));
  return button('Zoom to track', () => map.fitBounds(L.latLngBounds(corners).pad(0.5)));
}

/** @type {Topic} */
export const vehicle = {
  kind: 'Vehicle',
  title: ({ id }) => id ?? '',
  followsClock: true,

  async answer(scene) {
    const { id = '' } = scene.selection;
    const { timeMs, horizonMs } = scene.clock;
    const path = `vehicles/${encodeURIComponent(id)}`;
    const window = { from: timeMs - BEHIND_MS, to: Math.min(timeMs + AHEAD_MS, horizonMs) };
    /** @type {{features: TrackPiece[]}} */
    const { features } = await get(`${path}/track`, window);
    if (!features.length) {
      return {
        content: [note('It has no track around this time. Move the slider to when it drove.')],
      };
    }
    const state = await get(path, { at: timeMs }).catch((error) => {
      if (error.status !== 404) throw error;
      return null;
    });
    return {
      content: [
        ...describeState(scene, state),
        heading('Speed'),
        speedChart(features, window, timeMs),
        row(...BASES.map((basis) => html('span', { class: `key ${basis}` }, basis))),
        row(
          zoomButton(scene, features),
          exportRow(`${path}/track`, window, 'track', ['csv', 'geojson', 'gpx']),
        ),
      ],
      layers: BASES.map((basis) =>
        overlayLines(
          withBasis(features, basis).map(({ geometry }) => geometry),
          `track ${basis}`,
        ),
      ),
      focus: [id],
    };
  },
};
