// Calls the service. Paths are relative, so the map also works under a proxy's prefix.
import { askForToken } from '../controls/token.js';
import { html } from './dom.js';
import { isoTime } from './format.js';

/** @typedef {Record<string, string | number | undefined>} Query Absent values are left out. */

const TOKEN_KEY = 'milepost-token';
const TIME_PARAMETERS = ['at', 'from', 'to'];
const TIMEOUT_MS = 60_000;

export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} status 0 if there was no reply
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

/** @param {Query} query */
function encode(query) {
  const parameters = new URLSearchParams();
  for (const [name, value] of Object.entries(query)) {
    if (value === undefined || value === '') continue;
    const isTime = typeof value === 'number' && TIME_PARAMETERS.includes(name);
    parameters.set(name, isTime ? isoTime(value) : String(value));
  }
  return parameters;
}

/**
 * @param {string} path
 * @param {Query} query
 * @returns {Promise<Response>} a successful one
 */
async function request(path, query) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const reply = await fetch(`v1/${path}?${encode(query)}`, {
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch(() => {
    throw new ApiError('The service does not answer. The map keeps trying.', 0);
  });
  if (reply.ok) return reply;

  if (reply.status === 401 || (reply.status === 403 && token)) {
    const replaced = token !== sessionStorage.getItem(TOKEN_KEY);
    if (!replaced) sessionStorage.setItem(TOKEN_KEY, await askForToken(token !== null));
    return request(path, query);
  }
  const body = await reply.json().catch(() => ({}));
  throw new ApiError(body.error ?? `The service answered ${reply.status}.`, reply.status);
}

/**
 * @param {string} path below /v1/
 * @param {Query} query with times in Unix milliseconds or as the API reads them
 * @returns {Promise<any>} see replies.d.ts
 */
export async function get(path, query = {}) {
  return (await request(path, query)).json();
}

/**
 * Saves an answer as a file. A plain link could not carry the token.
 * @param {string} path
 * @param {Query} query
 * @param {string} fileName
 */
export async function download(path, query, fileName) {
  const reply = await request(path, query);
  if (reply.headers.has('Milepost-Next')) {
    throw new Error('The answer is too long for one file. Choose a shorter time.');
  }
  const href = URL.createObjectURL(await reply.blob());
  html('a', { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIMEOUT_MS);
}
