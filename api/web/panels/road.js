// One direction of a road, and its time-distance diagram.
import { get } from '../core/api.js';
import { button } from '../core/dom.js';
import {
  distance,
  duration,
  KMH_PER_MPS,
  MINUTE_MS,
  number,
  SECOND_MS,
  speed,
} from '../core/format.js';
import { CONGESTION_BOUNDS, congestionClass } from '../layers/road.js';
import { Chart } from './chart.js';
import { exportRow, figures, heading, note, overlayLines, overlayPin, row } from './widgets.js';

/** @import { Scene, Topic } from '../controls/panel.js' */
/** @import { Piece } from '../core/replies.js' */
/** @import { Road } from '../layers/road.js' */

const WINDOWS_MINUTES = [5, 15, 60];
const MAX_PIECES = 50_000;

/**
 * @param {Road} road
 * @param {Piece[]} pieces
 * @param {{from: number, to: number}} window
 */
function diagram({ facts }, pieces, { from, to }) {
  const label = 'Time-distance diagram';
  const chart = new Chart({
    fromMs: from,
    toMs: to,
    highest: facts.length,
    unit: 'm',
    height: 280,
    label,
  });
  /** @type {[number, number][][][]} */
  const byClass = CONGESTION_BOUNDS.map(() => []);
  for (const piece of pieces) {
    byClass[congestionClass(1 - ((piece.speed ?? 0) * KMH_PER_MPS) / facts.maxspeed)].push([
      [Date.parse(piece.from), piece.from_pos * facts.length],
      [Date.parse(piece.to), piece.to_pos * facts.length],
    ]);
  }
  byClass.forEach((lines, i) => chart.addLines(lines, `flow-${i}`));
  return chart.element;
}

/** @param {Piece[]} pieces */
function meanSpeed(pieces) {
  let metres = 0;
  let seconds = 0;
  for (const piece of pieces) {
    const taken = (Date.parse(piece.to) - Date.parse(piece.from)) / SECOND_MS;
    metres += (piece.speed ?? 0) * taken;
    seconds += taken;
  }
  return seconds ? metres / seconds : null;
}

/**
 * @param {Scene} scene
 * @param {Road} road
 * @param {number} minutes
 */
function choices({ roads, selection, select }, road, minutes) {
  const buttons = WINDOWS_MINUTES.map((each) => {
    const choice = button(`${each} min`, () => select({ ...selection, minutes: String(each) }));
    choice.ariaPressed = String(each === minutes);
    return choice;
  });
  const reverse = roads.reverseOf(road);
  if (reverse)
    buttons.push(button('Other direction', () => select({ ...selection, id: reverse.facts.id })));
  return row(...buttons);
}

/** @type {Topic} */
export const road = {
  kind: 'Road',
  title: ({ id }) => id ?? '',
  followsClock: true,

  async answer(scene) {
    const { clock, roads, selection } = scene;
    const minutes =
      WINDOWS_MINUTES.find((each) => each === Number(selection.minutes)) ?? WINDOWS_MINUTES[0];
    const to = Math.min(clock.timeMs, clock.nowMs);
    const query = { edge: selection.id, from: to - minutes * MINUTE_MS, to };
    /** @type {{count: number, pieces: (Piece & {id: string})[]}} */
    const { count, pieces } = await get('pieces', { ...query, limit: MAX_PIECES });
    const found = await roads.find(selection.id);
    const [lon, lat] = found.coordinates[found.coordinates.length - 1];

    const explanation =
      count > pieces.length
        ? `Only the first ${number(pieces.length)} pieces are drawn. Choose a shorter time.`
        : 'Each line is a vehicle on its way to the marked end. Steep is fast; flat is standing.';
    const drawn = count
      ? [
          diagram(found, pieces, query),
          note(explanation),
          exportRow('pieces', query, 'pieces', ['csv']),
        ]
      : [note(`No vehicle drove here in these ${duration(minutes * 60)}.`)];
    const facts = figures({
      Vehicles: number(new Set(pieces.map(({ id }) => id)).size),
      Mean: speed(meanSpeed(pieces)),
      Limit: speed(found.facts.maxspeed / KMH_PER_MPS),
      Length: distance(found.facts.length),
    });
    return {
      title: found.title,
      content: [facts, choices(scene, found, minutes), heading('Time and distance'), ...drawn],
      layers: [overlayLines([found], 'chosen'), overlayPin({ lon, lat }, 'end')],
    };
  },
};
