// The map's start: waits for the service, then makes the parts and joins them.
import { bindKeys, bindSearch } from './controls/keyboard.js';
import { Panel } from './controls/panel.js';
import { bindPointer } from './controls/pointer.js';
import { renderSummary } from './controls/summary.js';
import { Timeline } from './controls/timeline.js';
import { Tools } from './controls/tools.js';
import { bindAddress } from './core/address.js';
import { get } from './core/api.js';
import { Clock, STATUS_PERIOD_MS } from './core/clock.js';
import { part, setText } from './core/dom.js';
import { adoptBounds } from './core/geometry.js';
import { Poller } from './core/poller.js';
import { Fleet } from './layers/fleet.js';
import { FleetLayer } from './layers/fleet_layer.js';
import { RoadLayer } from './layers/road_layer.js';
import { Roads } from './layers/roads.js';
import { area } from './panels/area.js';
import { incident } from './panels/incident.js';
import { nearest } from './panels/nearest.js';
import { road } from './panels/road.js';
import { vehicle } from './panels/vehicle.js';

/** @import { Status } from './core/replies.js' */

const TOPICS = new Map(Object.entries({ area, incident, nearest, road, vehicle }));
const TEXT_PERIOD_MS = 250;
const MAX_ZOOM = 20;
const MAX_TILE_ZOOM = 19;

/**
 * @param {Status} status
 * @param {{tiles: string | null, credit: string | null}} settings
 */
function makeMap(status, { tiles, credit }) {
  const map = L.map('map', {
    attributionControl: false,
    zoomControl: false,
    zoomAnimation: false, // the canvases are drawn for one zoom at a time
    zoomSnap: 0.1,
    wheelPxPerZoomLevel: 100,
    minZoom: 2,
    maxZoom: MAX_ZOOM,
  });
  const bounds = adoptBounds(status.bounds);
  const showAll = () => {
    const below = innerHeight - part('timeline', HTMLElement).offsetTop;
    map.fitBounds(bounds, { paddingTopLeft: [20, 20], paddingBottomRight: [20, below + 10] });
  };
  showAll();
  part('zoom-all', HTMLButtonElement).onclick = showAll;
  part('zoom-in', HTMLButtonElement).onclick = () => map.zoomIn();
  part('zoom-out', HTMLButtonElement).onclick = () => map.zoomOut();
  if (tiles) L.tileLayer(tiles, { maxZoom: MAX_ZOOM, maxNativeZoom: MAX_TILE_ZOOM }).addTo(map);
  setText('credit', credit ?? '');
  return map;
}

/**
 * @param {L.Map} map
 * @param {Clock} clock
 */
function start(map, clock) {
  const roads = new Roads(map, clock);
  const fleet = new Fleet(map, clock, roads);
  const roadLayer = new RoadLayer(map, roads);
  const fleetLayer = new FleetLayer(map, clock, fleet);
  const panel = new Panel(TOPICS, { map, clock, roads }, fleetLayer);
  const tools = new Tools(map, clock, panel);
  const timeline = new Timeline(clock);
  bindPointer(map, { fleetLayer, roadLayer, tools, panel });
  bindSearch(map, clock, panel);
  bindKeys(panel, tools, timeline);
  bindAddress(map, clock, panel);

  requestAnimationFrame(function drawFrame() {
    requestAnimationFrame(drawFrame);
    clock.tick();
    fleetLayer.draw();
  });
  setInterval(() => {
    timeline.render();
    renderSummary(clock, fleet, fleetLayer.tally);
  }, TEXT_PERIOD_MS);
}

/** @type {Clock | undefined} */
let clock;

new Poller('status', async () => {
  /** @type {Status} */
  const status = await get('status');
  if (clock) {
    clock.follow(status);
  } else {
    const map = makeMap(status, await get('map'));
    clock = new Clock(status);
    start(map, clock);
  }
  return STATUS_PERIOD_MS;
}).wake();
