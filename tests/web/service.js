// Runs the real binary, in a folder of its own.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';

const BINARY = resolve(process.env.MILEPOST ?? 'build/milepost');

/** Starts milepost among the given files, and resolves once its output matches `ready`. */
export async function launch(args, files = {}, ready = /http:\/\/127\.0\.0\.1:\d+/) {
  const folder = mkdtempSync(join(tmpdir(), 'milepost-web-'));
  for (const [name, text] of Object.entries(files)) writeFileSync(join(folder, name), text);
  const child = spawn(BINARY, [...args, '--listen', '127.0.0.1:0'], { cwd: folder });
  const ended = once(child, 'exit').then(() => rmSync(folder, { recursive: true }));
  process.on('exit', () => child.kill());

  let output = '';
  await new Promise((started, failed) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => ready.test((output += text)) && started());
    }
    ended.then(() => failed(new Error(`milepost ended: ${output}`)));
  });
  const [url] = output.match(/http:\/\/127\.0\.0\.1:\d+/);
  return {
    url,
    async post(updates, headers = {}) {
      const body = JSON.stringify(updates);
      const reply = await fetch(`${url}/v1/updates`, { method: 'POST', body, headers });
      assert.equal(reply.status, 200, await reply.text());
    },
    async stop() {
      child.kill();
      await ended;
    },
  };
}

export function serve(roads, args = [], files = {}) {
  const network = JSON.stringify({ type: 'FeatureCollection', features: roads });
  const all = { 'roads.geojson': network, ...files };
  return launch(['serve', '--network', 'roads.geojson', '--data', 'data', ...args], all);
}
