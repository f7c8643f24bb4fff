// The JSON of /api/v1/setup. A draft has the keys of the configuration.
declare namespace Setup {
  /** A number, or what was typed in its place. */
  type Typed = number | string;

  interface Draft {
    site?: string;
    sources: { name?: string; link: string; driver?: string; pattern?: string; unit?: string }[];
    anchors: Anchor[];
    tags: Record<string, { name?: string; height?: Typed }>;
    tag_height?: Typed;
    zones: Api.Zone[];
    floors: Api.Floor[];
    outputs: Record<string, object | undefined>;
    mqtt: { broker?: string | string[]; username?: string };
    /** The page's own, kept here so that it is undone with the rest. */
    fitting?: Fitting;
  }

  interface Anchor {
    id: string;
    position?: Typed[];
    height?: Typed;
    accuracy?: number;
  }

  /** How a floor's plan has been tied to the anchors. Each pin is a share of the picture's width and height. */
  interface Fitting {
    floor: string;
    pins: { id: string; x: number; y: number }[];
    /** A length has given the plan its scale. */
    scaled?: boolean;
    /** It lies where it was dropped. */
    loose?: boolean;
  }

  interface State {
    revision: number;
    draft?: Partial<Draft>;
    faults: Fault[];
    file: string;
    unsaved: boolean;
    surveyed: boolean;
    devices: Record<string, Device | undefined>;
    ports: string[] | null;
    sample?: string;
    error?: string;
    changed?: boolean;
  }

  interface Fault {
    key: string;
    message: string;
  }

  interface Device {
    readings: { tag: string; anchor?: string; metres?: number; age: number }[];
    lines?: string[];
    pattern?: string;
    unit?: string;
  }
}
