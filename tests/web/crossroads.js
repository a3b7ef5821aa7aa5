// Four two-way roads that meet, and five minutes of traffic on them from 09:00 in Berlin.

export const VIEW = [13.406, 52.5, 16];
export const MARKUP_ID = '<img src=x>';

export const timeAt = (seconds) => new Date(Date.UTC(2026, 2, 2, 8, 0, seconds)).toISOString();

export const road = (properties, ...coordinates) => ({
  type: 'Feature',
  properties: { maxspeed: 50, ...properties },
  geometry: { type: 'LineString', coordinates },
});

export const ROADS = [
  road({ id: 'west', name: '<b>West</b> Street' }, [13.4, 52.5], [13.405, 52.5]),
  road({ id: 'east' }, [13.405, 52.5], [13.41, 52.5]),
  road({ id: 'north' }, [13.405, 52.5], [13.405, 52.503]),
  road({ id: 'south' }, [13.405, 52.5], [13.405, 52.497]),
];

/** Each step is an event, seconds, and further fields. */
export const drive = (vehicle, edge, ...steps) =>
  steps.map(([event, seconds, fields]) => ({
    vehicle,
    edge,
    event,
    time: timeAt(seconds),
    ...fields,
  }));

// prettier-ignore
export const UPDATES = [
  ...drive('crawler', 'west', ['enter', 0, { tags: { status: 'free' } }],
    ['move', 150, { pos: 0.25 }], ['move', 300, { pos: 0.5 }]),
  ...drive('racer', '-west', ['enter', 100], ['exit', 125]),
  ...drive(MARKUP_ID, 'east', ['enter', 240, { tags: { note: '<script>alert(1)</script>' } }],
    ['move', 300, { pos: 0.4 }]),
  ...drive('quiet', 'north', ['enter', 260, { speed: 1 }]),
  ...drive('braker', 'south', ['enter', 10, { speed: 14 }], ['move', 20, { pos: 0.42, speed: 14 }],
    ['move', 22, { pos: 0.46, speed: 0 }], ['move', 50, { pos: 0.46, speed: 10 }], ['exit', 68]),
  ...drive('follower', 'south', ['enter', 20], ['move', 50, { pos: 0.43 }], ['exit', 90]),
];
