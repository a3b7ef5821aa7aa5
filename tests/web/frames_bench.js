// usage: node tests/web/frames_bench.js [OPTION OF THE DEMO]...
// Watches the demo live for 15 s at 1920 x 1080, and prints what its frames cost.
import { launchBrowser } from './browser.js';
import { launch } from './service.js';

const WATCH_MS = 15_000;

function timeFrames() {
  const request = window.requestAnimationFrame;
  window.frameLog = [];
  window.requestAnimationFrame = (draw) =>
    request((startMs) => {
      const beganMs = performance.now();
      draw(startMs);
      window.frameLog.push({ startMs, scriptMs: performance.now() - beganMs });
    });
}

function report(name, values) {
  const at = (share) =>
    [...values].sort((a, b) => a - b)[Math.floor(share * (values.length - 1))].toFixed(1);
  console.log(`${name}: median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms, worst ${at(1)} ms`);
}

const demo = await launch(['demo', '--vehicles', '10000', ...process.argv.slice(2)], {}, /curl/);
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
await page.addInitScript(timeFrames);
await page.goto(demo.url);
await page.locator('#count', { hasText: /[1-9]/ }).waitFor();
await page.evaluate(() => (window.frameLog = []));
await page.waitForTimeout(WATCH_MS);
const frames = await page.evaluate(() => window.frameLog);

console.log(`${await page.innerText('#fleet')}, ${frames.length} frames`);
report(
  'script in a frame',
  frames.map(({ scriptMs }) => scriptMs),
);
report(
  'frame to frame',
  frames.slice(1).map(({ startMs }, i) => startMs - frames[i].startMs),
);
await Promise.all([browser.close(), demo.stop()]);
