// Drives the map in Chromium as a user would: through the pointer, the text and the pixels.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { chromium } from 'playwright-core';

const PATIENCE_MS = 20_000;
const VIEWPORT = { width: 1280, height: 720 };

export function launchBrowser() {
  const onPath = () =>
    execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim();
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? onPath(),
    args: ['--disable-gpu', '--disable-quic'],
  });
}

/** Repeats a check until it stops throwing. */
export async function eventually(check) {
  for (const deadline = Date.now() + PATIENCE_MS; ; await sleep(40)) {
    try {
      return await check();
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}

export class MapPage {
  /** Script errors, policy violations, failed requests and requests to other origins. */
  complaints = [];
  requests = [];

  /** `view` is lon, lat and zoom. `selection` holds the rest of the URL's fragment. */
  static async open(browser, url, view, selection = {}) {
    const options = { viewport: VIEWPORT, timezoneId: 'Europe/Berlin', locale: 'en-GB' };
    const map = Object.assign(new MapPage(), { page: await browser.newPage(options), view });
    map.page.setDefaultTimeout(PATIENCE_MS);
    map.page.on('console', (message) => map.complaints.push(message.text()));
    map.page.on('pageerror', (error) => map.complaints.push(error.stack));
    map.page.on('request', (request) => {
      const target = new URL(request.url());
      map.requests.push(target);
      if (target.origin !== url) map.complaints.push(`outside request to ${target}`);
    });
    await map.page.goto(`${url}/#${new URLSearchParams({ map: view, ...selection })}`);
    return map;
  }

  /** Fails on any complaint but those that match `expected`. */
  async close(expected) {
    await this.page.close();
    assert.deepEqual(
      this.complaints.filter((text) => !expected?.test(text)),
      [],
    );
  }

  pixelOf([lon, lat]) {
    const northing = (degrees) => (Math.atanh(Math.sin((degrees * Math.PI) / 180)) * 180) / Math.PI;
    const perDegree = (256 * 2 ** this.view[2]) / 360;
    return [
      VIEWPORT.width / 2 + (lon - this.view[0]) * perDegree,
      VIEWPORT.height / 2 - (northing(lat) - northing(this.view[1])) * perDegree,
    ];
  }

  click(place) {
    return this.page.mouse.click(...this.pixelOf(place));
  }

  async drag(from, to) {
    await this.page.mouse.move(...this.pixelOf(from));
    await this.page.mouse.down();
    await this.page.mouse.move(...this.pixelOf(to), { steps: 3 });
    await this.page.mouse.up();
  }

  press(name) {
    return this.page.getByRole('button', { name, exact: true }).click();
  }

  async enter(label, text) {
    await this.page.getByLabel(label, { exact: true }).fill(text);
    await this.page.keyboard.press('Enter');
  }

  async download(name) {
    const [file] = await Promise.all([this.page.waitForEvent('download'), this.press(name)]);
    return readFileSync(await file.path(), 'utf8');
  }

  shows(selector, pattern) {
    return eventually(async () => assert.match(await this.page.innerText(selector), pattern));
  }

  /** Waits until the first column of the panel's tables is as given. */
  lists(expected) {
    const cells = this.page.locator('#panel td:first-child');
    return eventually(async () => assert.deepEqual(await cells.allInnerTexts(), expected));
  }

  /** Waits until a layer has one of the theme's colours within some pixels of a place. */
  paints(layer, colour, place, reach = 6) {
    const has = (canvas, [name, [x, y], radius]) => {
      const wanted = getComputedStyle(canvas).getPropertyValue(`--${name}`).match(/\w\w/g);
      const { left, top } = canvas.getBoundingClientRect();
      // Reading from the map's own canvas would change how the browser draws it.
      const copy = new OffscreenCanvas(2 * radius, 2 * radius).getContext('2d');
      copy.drawImage(canvas, Math.round(left - x + radius), Math.round(top - y + radius));
      const { data } = copy.getImageData(0, 0, 2 * radius, 2 * radius);
      const matches = (at) =>
        wanted.every((hex, i) => Math.abs(data[at + i] - parseInt(hex, 16)) < 16);
      return data.some((_, at) => at % 4 === 0 && matches(at));
    };
    const canvas = this.page.locator(`.leaflet-${layer}-pane canvas`);
    return eventually(async () =>
      assert.ok(
        await canvas.evaluate(has, [colour, this.pixelOf(place), reach]),
        `no ${colour} at ${place}`,
      ),
    );
  }
}
