// The parts of the API's replies that the map reads. Times are RFC 3339.

export type Basis = 'observed' | 'predicted';
export type LonLat = [number, number];

export interface Line {
  coordinates: LonLat[];
}

export interface Status {
  now: string;
  clock: 'wall' | 'feed';
  horizon: number;
  stale_after: number;
  edges: number;
  bounds: [number, number, number, number];
  vehicles: number;
  ingest: { paused: boolean; cause: string | null };
  store: { oldest: string | null; newest: string | null };
  kafka: { problem: string | null };
  cluster?: { vehicles: number };
}

export interface State {
  id: string;
  basis: Basis;
  time: string;
  edge: string | null;
  pos: number | null;
  lon: number;
  lat: number;
  speed: number | null;
}

export interface Vehicles<Item = State> {
  count: number;
  vehicles: Item[];
}

export interface Edge {
  geometry: Line;
  properties: {
    id: string;
    name: string | null;
    from: number;
    to: number;
    oneway: boolean;
    length: number;
    maxspeed: number;
  };
}

export interface Traffic {
  edge: string;
  speed: number | null;
  congestion: number | null;
}

export interface Piece {
  from: string;
  to: string;
  from_pos: number;
  to_pos: number;
  speed: number | null;
}

export interface TrackPiece {
  geometry: Line;
  properties: Piece & { basis: Basis };
}

export interface Neighbour extends State {
  distance: number;
  eta: number;
  path: Line;
}

export interface Place {
  lon: number;
  lat: number;
}

export interface Conduct extends State {
  stops: (Place & { from: string; duration: number })[];
  hard_braking: (Place & {
    time: string;
    from_speed: number;
    to_speed: number;
    deceleration: number;
  })[];
  track: { geometry: Line }[];
}

export interface Encounter extends Place {
  vehicles: [string, string];
  time: string;
  distance: number;
  closing_speed: number | null;
  relation: string;
  shared_road: boolean;
}

export interface Incident extends Vehicles<Conduct> {
  encounters: Encounter[];
}
