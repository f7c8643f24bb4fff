// The JSON of /api/v1/, as far as the map reads it.
declare namespace Api {
  type State = "tracking" | "coasting" | "lost";

  interface Site {
    site: string;
    rate: number;
    origin?: { rotation: number };
    zones: Zone[];
    floors: Floor[];
    names?: Record<string, string>;
    setup?: boolean;
  }

  interface Zone {
    name: string;
    polygon: number[][];
    min_z?: number;
    max_z?: number;
  }

  interface Floor {
    name: string;
    level: number;
    z: number;
    plan?: Plan;
  }

  interface Plan {
    image: string;
    bounds: number[];
    rotation?: number;
  }

  interface Tags {
    fixes: Fix[];
    untracked: { tag: string; state: State; reason: string }[];
  }

  interface Fix {
    tag: string;
    name?: string;
    age?: number;
    state: State;
    x: number;
    y: number;
    z: number;
    vx: number;
    vy: number;
    covariance: number[][];
    accuracy: number;
    sources: string[];
    lat?: number;
    lon?: number;
    floor?: string;
    zones?: string[];
  }

  interface Link {
    anchor?: string;
    satellite?: string;
    measured: number | null;
    expected: number | null;
    residual: number | null;
    excess: number | null;
    weight: number;
    blocked: number;
  }

  interface ZoneEvent {
    tag: string;
    zone: string;
    event: "enter" | "exit";
    time: string;
  }

  interface Status {
    version: string;
    uptime: number;
    loop: { rate: number; overruns: number; busy: number; age: number };
    broker: { address: string; embedded: boolean; connected: boolean; problem?: string; published: number };
    sources: Source[] | null;
    anchors: Anchor[] | null;
    drops: Record<string, number> | null;
    problems: string[] | null;
    hint?: string;
  }

  interface Source {
    name: string;
    link: string;
    driver: string;
    connected: boolean;
    problem?: string;
    corrupt: number;
    age: number;
  }

  interface Anchor {
    id: string;
    position: number[];
    age: number;
    offset: number;
    blocked: number;
    accuracy?: number;
    finding?: "" | "moved" | "swapped" | "unlisted";
    suspect?: string;
  }

  interface Moment {
    position: number;
    time: number;
  }

  interface Playback {
    now: Moment;
    start: Moment;
    end: Moment;
    calendar: boolean;
    speed: number;
    paused: boolean;
    ended: boolean;
    reading: boolean;
    read: number;
  }

  interface Command {
    paused?: boolean;
    speed?: number;
    position?: number;
  }

  interface Summary {
    from: Moment;
    to: Moment;
    tracks: { tag: string; points: [number, number][] }[];
    cell: number;
    heat: [column: number, row: number, seconds: number][];
  }
}
