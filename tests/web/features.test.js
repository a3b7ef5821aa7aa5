// Every feature of the map, against one fixed feed.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { eventually, launchBrowser, MapPage } from './browser.js';
import { MARKUP_ID, ROADS, timeAt, UPDATES, VIEW } from './crossroads.js';
import { serve } from './service.js';

/** A two-way road's directions are drawn about this many degrees to each side. */
const SIDE = 0.00005;

let browser, service;

before(async () => {
  [browser, service] = await Promise.all([launchBrowser(), serve(ROADS, ['--clock', 'feed'])]);
  await service.post(UPDATES);
});

after(() => Promise.all([browser.close(), service.stop()]));

async function open(selection) {
  const map = await MapPage.open(browser, service.url, VIEW, selection);
  await map.shows('#count', /[1-9]/);
  return map;
}

test('now: vehicles, silence, and congestion by direction', async () => {
  const map = await open();
  await map.shows('#summary', /Newest update\s+09:05:00\s+2 Mar 2026.*\s+3 vehicles/);
  await map.shows('#legend', /Observed\s+2\s+Predicted\s+1/);
  await map.paints('vehicles', 'observed', [13.4025, 52.5]);
  await map.paints('roads', 'flow-3', [13.401, 52.5 - SIDE], 1);
  await map.paints('roads', 'flow-0', [13.401, 52.5 + SIDE], 1);
  await map.paints('roads', 'road', [13.405 - SIDE, 52.502], 2);
  await map.close();
});

test('the slider reaches the past and the forecast, and plays', async () => {
  const map = await open();
  const slide = (seconds) => map.page.fill('#slider', String(Date.parse(timeAt(seconds)) / 1000));
  await slide(110);
  await map.shows('#summary', /3 min ago\s+09:01:50/);
  await map.paints('vehicles', 'observed', [13.403, 52.5]);

  await map.page.selectOption('#rate', '20');
  await map.press('Play');
  await map.shows('#time', /09:0[2-9]/);
  await map.press('Pause');
  await map.shows('#legend', /Observed\s+[1-9]/);

  await slide(302);
  await map.shows('#era', /Forecast \+2 s/);
  await map.shows('#legend', /Observed\s+0\s+Predicted\s+3/);
  await map.paints('vehicles', 'predicted', [13.4026, 52.5], 16);
  await map.press('Live');
  await map.shows('#summary', /Newest update\s+09:05:00/);
  await map.close();
});

test('vehicles move between answers', async () => {
  const map = await open({ at: timeAt(100) });
  await map.page.selectOption('#rate', '1');
  await map.press('Play');
  const pictures = new Set();
  const asked = () => map.requests.filter(({ pathname }) => pathname === '/v1/vehicles').length;
  await map.page.route('**/v1/vehicles?*', (route) =>
    setTimeout(() => route.continue().catch(() => {}), 700),
  );
  const askedBefore = asked();
  await eventually(async () => {
    pictures.add(
      await map.page.$eval('.leaflet-vehicles-pane canvas', (canvas) => canvas.toDataURL()),
    );
    assert.ok(pictures.size > asked() - askedBefore + 3);
  });
  await map.close();
});

test('a vehicle has a track and a speed plot, and its id and tags stay text', async () => {
  const map = await open();
  await map.click([13.407, 52.5 - SIDE]);
  await map.shows('#panel', /<img src=x>[^]*8 km\/h[^]*note: <script>alert\(1\)<\/script>/);
  await map.shows('#hint', /^<img src=x>/);
  assert.equal(await map.page.locator('body img:not(h1 img), body script').count(), 0);
  for (const line of [
    '.track.observed',
    '.track.predicted',
    '.chart .observed',
    '.chart .predicted',
  ]) {
    assert.match(await map.page.getAttribute(line, 'd'), /L/);
  }
  assert.match(await map.download('GPX'), /<trkpt lat="52.5/);

  await map.enter('Find a vehicle by its id', 'nobody');
  await map.shows('#panel .error', /nobody/);
  await map.page.keyboard.press('Escape');
  assert.ok(await map.page.isHidden('#panel'));
  await map.close(/404/);
});

test('a road has a time-distance diagram for each direction', async () => {
  const map = await open();
  await map.paints('roads', 'flow-3', [13.401, 52.5]);
  await map.click([13.401, 52.5 - SIDE]);
  await map.shows('#panel', /<b>West<\/b> Street\s+VEHICLES\s+1\s+MEAN\s+2 km\/h/);
  assert.equal((await map.page.getAttribute('.chart .flow-3', 'd')).match(/M/g).length, 2);
  await map.press('Other direction');
  await map.shows('#panel', /MEAN\s+49 km\/h/);
  assert.match(await map.download('CSV'), /\nracer,2026-03-02T08:01:40/);
  await map.click([13.405 - 1.6 * SIDE, 52.502]);
  await map.shows('#panel', /No vehicle drove here/);
  await map.close();
});

test('a spot has its nearest vehicles, with their paths', async () => {
  const map = await open();
  await map.click([13.4085, 52.4995]);
  await map.shows('#panel tbody tr', /^<img src=x>\s+\d.* s\s+10\d m/);
  assert.equal(await map.page.locator('path.way').count(), 3);
  await map.enter('Only with tag', 'status:free');
  await map.lists(['crawler']);
  await map.enter('Only with tag', 'status:lost');
  await map.shows('#panel', /No vehicle with this tag can reach/);

  await map.press('Nearest');
  await map.click([13.4025, 52.5]);
  await map.shows('#panel-title', /^13\.402\d+, 52\.[45]/);
  await map.close();
});

test('a box tells who was and will be there, and exports them', async () => {
  const map = await open();
  await map.press('Box');
  await map.drag([13.4005, 52.5005], [13.4045, 52.4995]);
  await map.lists(['crawler', 'racer']);
  assert.match(
    await map.download('CSV'),
    /^id,basis.*\s+crawler,observed.*\s+racer,observed.*\s+$/,
  );
  assert.equal(JSON.parse(await map.download('GeoJSON')).features.length, 2);
  await map.enter('From', '2026-03-02T09:03:10');
  await map.lists(['crawler']);
  await map.press('Next 5 min');
  await map.enter('From', '2026-03-02T09:05:01');
  await map.shows('#panel tbody tr', /crawler.*predicted/);
  await map.enter('To', '2026-03-03T09:00:01');
  await map.shows('#panel .error', /horizon/);
  await map.close(/400/);
});

test('a circle is replayed as an incident', async () => {
  const map = await open();
  await map.press('Circle');
  await map.drag([13.405, 52.4986], [13.406, 52.4986]);
  await map.lists(['braker', 'follower']);
  await map.enter('To', '2026-03-02T09:01:05');
  await map.press('Replay as incident');
  await map.shows(
    '[aria-label="Closest pairs"]',
    /braker\s+follower\s+09:00:50\s+10 m\s+same road/,
  );
  await map.shows('[aria-label="Hard braking"]', /braker\s+09:00:22\s+50 → 0 km\/h\s+7\.0/);
  await map.shows('[aria-label="Stops"]', /braker\s+09:00:22\s+28 s/);
  assert.equal(await map.page.locator('#map .pin').count(), 3);

  await map.page.selectOption('#rate', '60');
  await map.press('Replay');
  await map.shows('#time', /09:01:05/);
  await map.page.getByRole('button', { name: 'Play', exact: true }).waitFor();
  await map.press('09:00:50');
  await map.shows('#time', /09:00:50/);
  await map.close();
});

test('the view lives in the URL', async () => {
  const map = await open({ at: timeAt(270) });
  await map.click([13.406, 52.5 - SIDE]);
  await map.press('Zoom in');
  await eventually(() =>
    assert.match(map.page.url(), /#map=13\.40\d+,52\.[45]\d+,17&at=.*&show=vehicle/),
  );
  await map.page.reload();
  await map.shows('#time', /09:04:30/);
  assert.equal(await map.page.innerText('#panel-title'), MARKUP_ID);

  await map.page.goto(`${service.url}/#map=13.5,52.6,16&at=soon&show=constructor`);
  await map.shows('#notices', /No vehicles in this view/);
  await map.shows('#era', /Newest update/);
  assert.ok(await map.page.isHidden('#panel'));
  await map.close();
});
