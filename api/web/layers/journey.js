import { planeX, planeY } from '../core/geometry.js';

/** @import { State } from '../core/replies.js' */
/** @import { Pose, Road } from './road.js' */
/** @import { Roads } from './roads.js' */

/** @typedef {{road: Road, fromPos: number, toPos: number, metres: number}} Leg */

const MAX_ROADS_BETWEEN = 3;
const MAX_SPEED_MPS = 70;
/** Fast vehicles aside, a corrected prediction may also move one this far. */
const SLACK_M = 60;

/**
 * @param {Road} road
 * @param {number} fromPos
 * @param {number} toPos
 * @returns {Leg}
 */
const legOf = (road, fromPos, toPos) => ({
  road,
  fromPos,
  toPos,
  metres: Math.abs(toPos - fromPos) * road.facts.length,
});

/**
 * The fewest roads that lead from one node to another, if there are only a few.
 * @param {Roads} roads
 * @param {number} from
 * @param {number} to
 */
function roadsBetween(roads, from, to) {
  let ways = [{ node: from, taken: /** @type {Road[]} */ ([]) }];
  for (let count = 0; ; count++) {
    const arrived = ways.find(({ node }) => node === to);
    if (arrived || count === MAX_ROADS_BETWEEN) return arrived?.taken;
    ways = ways.flatMap(({ node, taken }) =>
      (roads.leaving.get(node) ?? []).map((road) => ({
        node: road.facts.to,
        taken: [...taken, road],
      })),
    );
  }
}

/**
 * @param {Roads} roads
 * @param {State} start
 * @param {State} end
 * @returns {Leg[]} none if no way is known
 */
function findLegs(roads, start, end) {
  const first = roads.byId.get(start.edge ?? '');
  const last = roads.byId.get(end.edge ?? '');
  if (!first || !last || start.pos === null || end.pos === null) return [];
  if (first === last) return [legOf(first, start.pos, end.pos)];
  const between = roadsBetween(roads, first.facts.to, last.facts.from);
  if (!between) return [];
  return [
    legOf(first, start.pos, 1),
    ...between.map((road) => legOf(road, 0, 1)),
    legOf(last, 0, end.pos),
  ];
}

/** One vehicle's way from one snapshot to the next: along the roads if it can, or else straight. */
export class Journey {
  /**
   * @param {Roads} roads
   * @param {State | undefined} start absent if it appears on the way
   * @param {State | undefined} end absent if it disappears
   * @param {number} seconds between the snapshots
   */
  constructor(roads, start, end, seconds) {
    this.fromShare = start ? 0 : 0.5;
    this.toShare = end ? Infinity : 0.5;
    this.start = /** @type {State} */ (start ?? end);
    this.end = end ?? this.start;
    /** @type {Leg[]} */
    this.legs = findLegs(roads, this.start, this.end);
    this.metres = this.legs.reduce((sum, leg) => sum + leg.metres, 0);
    if (this.metres > seconds * MAX_SPEED_MPS + SLACK_M) this.legs = [];
  }

  /**
   * @param {number} share of the time between the snapshots, 0..1
   * @param {Pose} pose is filled
   */
  place(share, pose) {
    const { legs } = this;
    if (!legs.length) return this.#placeOnLine(share, pose);
    let metres = share * this.metres;
    let i = 0;
    while (i + 1 < legs.length && metres > legs[i].metres) metres -= legs[i++].metres;
    const leg = legs[i];
    leg.road.place(leg.fromPos + ((leg.toPos - leg.fromPos) * metres) / (leg.metres || 1), pose);
  }

  /**
   * @param {number} share
   * @param {Pose} pose
   */
  #placeOnLine(share, pose) {
    const { start, end } = this;
    const x = planeX(start.lon);
    pose.x = x + (planeX(end.lon) - x) * share;
    pose.y = planeY(start.lat + (end.lat - start.lat) * share);
    pose.dx = pose.dy = 0;
    pose.twoWay = false;
  }
}
