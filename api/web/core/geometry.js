// Places on the map. The "plane" is Web Mercator, with the world from 0 to 1 on both axes.

/** @import { LonLat } from './replies.js' */

const MAX_LATITUDE = 85.05;
const DEGREE_DECIMALS = 6;
const RADIANS = Math.PI / 180;

let middleLon = 0;

/**
 * Centres the plane on the roads, so that those across the 180th meridian stay in one piece.
 * @param {[number, number, number, number]} box west, south, east, north
 */
export function adoptBounds([west, south, east, north]) {
  middleLon = (west + east + (west > east ? 360 : 0)) / 2;
  return L.latLngBounds(toLatLng([west, south]), toLatLng([east, north]));
}

/** @param {number} lon */
const unwrap = (lon) => lon + 360 * Math.round((middleLon - lon) / 360);

/** @param {number} lon */
const wrap = (lon) => lon - 360 * Math.round(lon / 360);

/** @param {number} lat */
const clampLatitude = (lat) => Math.max(-MAX_LATITUDE, Math.min(lat, MAX_LATITUDE));

/** @param {number} lon */
export const planeX = (lon) => unwrap(lon) / 360 + 0.5;

/** @param {number} lat */
export const planeY = (lat) =>
  0.5 - Math.atanh(Math.sin(clampLatitude(lat) * RADIANS)) / (2 * Math.PI);

/** @param {LonLat | number[]} point */
export const toLatLng = ([lon, lat]) => L.latLng(lat, unwrap(lon));

/**
 * "lon,lat", as the API reads it.
 * @param {L.LatLng} point
 */
export function pointText({ lng, lat }) {
  return [wrap(lng), clampLatitude(lat)].map((value) => value.toFixed(DEGREE_DECIMALS)).join();
}

/**
 * "west,south,east,north", as the API reads it.
 * @param {L.LatLngBounds} bounds
 */
export function boxText(bounds) {
  if (bounds.getEast() - bounds.getWest() >= 360) return '-180,-90,180,90';
  return `${pointText(bounds.getSouthWest())},${pointText(bounds.getNorthEast())}`;
}

/**
 * @param {string | undefined} text numbers between commas
 * @param {number} count
 * @returns {number[] | null} null unless there are exactly so many
 */
export function parseNumbers(text, count) {
  const numbers = (text ?? '').split(',').map(parseFloat);
  return numbers.length === count && numbers.every(Number.isFinite) ? numbers : null;
}
