// The map on services that are set up in other ways.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { after, before, test } from 'node:test';
import { launchBrowser, MapPage } from './browser.js';
import { drive, road, ROADS, UPDATES, VIEW } from './crossroads.js';
import { serve } from './service.js';

let browser;

before(async () => (browser = await launchBrowser()));
after(() => browser.close());

async function start(context, ...setup) {
  const service = await serve(...setup);
  context.after(() => service.stop());
  return service;
}

test('an empty service, a recording and an outage are explained', async (context) => {
  const service = await start(context, ROADS);
  const map = await MapPage.open(browser, service.url, VIEW);
  await map.shows('#notices', /No updates have arrived yet/);
  await service.post(UPDATES);
  await map.shows('#notices', /The newest update is from 2 Mar 2026, 09:05:00/);
  await map.press('Go there');
  await map.shows('#summary', /09:05:00[^]*2 vehicles/);
  await service.stop();
  await map.shows('#notices', /^The service does not answer[^\n]*$/);
  await map.close(/ERR_CONNECTION|ERR_EMPTY_RESPONSE/);
});

test('a token is asked for, kept for the tab, and never put in a URL', async (context) => {
  const token = 'a-token-for-this-test';
  const files = { tokens: `read,write ${token}\n` };
  const service = await start(context, ROADS, ['--clock', 'feed', '--tokens', 'tokens'], files);
  await service.post(UPDATES, { Authorization: `Bearer ${token}` });
  const map = await MapPage.open(browser, service.url, VIEW, { show: 'road', id: 'west' });
  await map.enter('Token', 'another');
  await map.shows('#token', /That token is unknown/);
  await map.enter('Token', token);
  await map.shows('#count', /3/);
  await map.page.reload();
  assert.match(await map.download('CSV'), /crawler/);
  assert.ok(![map.page.url(), ...map.requests].join().includes(token));
  await map.close(/401/);
});

test('tiles come from the one origin that is named', async (context) => {
  const tiles = createServer((_, reply) => {
    reply.setHeader('Content-Type', 'image/svg+xml');
    reply.end('<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>');
  });
  await once(tiles.listen(0, '127.0.0.1'), 'listening');
  context.after(() => tiles.close());
  const origin = `http://127.0.0.1:${tiles.address().port}`;
  const options = ['--tiles', `${origin}/{z}/{x}/{y}`, '--map-credit', '© <i>Us</i>'];
  const map = await MapPage.open(browser, (await start(context, ROADS, options)).url, VIEW);
  await map.page.locator('.leaflet-tile-loaded').first().waitFor();
  await map.shows('#credit', /© <i>Us<\/i>/);
  await map.close(new RegExp(`^outside request to ${origin}/16/`));
});

test('a large network is loaded by view, and thinned when zoomed out', async (context) => {
  const grid = [];
  const corner = (x, y) => [13 + x / 500, 52 + y / 500];
  for (let x = 0; x < 90; x++) {
    for (let y = 0; y < 90; y++) {
      grid.push(road({ maxspeed: y % 10 ? 30 : 80 }, corner(x, y), corner(x + 1, y)));
      grid.push(road({ maxspeed: 30 }, corner(x, y), corner(x, y + 1)));
    }
  }
  const map = await MapPage.open(browser, (await start(context, grid)).url, [
    ...corner(45, 45),
    16,
  ]);
  await map.paints('roads', 'road', corner(45.5, 45));
  const loads = map.requests.filter(({ pathname }) => pathname === '/v1/edges');
  assert.ok(loads.length && loads.every(({ searchParams }) => searchParams.has('bbox')));
  await map.press('Show all roads');
  await map.shows('#notices', /Zoom in to see all roads/);
  await map.close();
});

test('a feed moves now, also across the 180th meridian', async (context) => {
  const roads = [road({ id: 'bridge' }, [179.998, -16.8], [-179.998, -16.8])];
  const service = await start(context, roads, ['--clock', 'feed']);
  await service.post(drive('ferry', 'bridge', ['enter', 0, { pos: 0.25 }]));
  const map = await MapPage.open(browser, service.url, [180, -16.8, 16]);
  await map.paints('vehicles', 'observed', [179.999, -16.8]);
  await service.post(drive('ferry', 'bridge', ['move', 20, { pos: 0.75 }]));
  await map.shows('#time', /09:00:20/);
  await map.paints('vehicles', 'observed', [180.001, -16.8]);
  await map.close();
});
