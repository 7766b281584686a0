/* What the inspector's server and its page tell each other. Secrets are masked in all of it. */

export interface Row {
  id: number;
  method: string;
  url: string;
  /** 0 until there is an answer. */
  status: number;
  size: number;
  startedAt: number;
  /** Absent while it runs. */
  duration?: number;
  outcome: string;
  /** Empty in the top folder. */
  scope: string;
  /** The `--inspector` name of a request that `req` made. */
  source?: string;
}

export interface Message {
  line: string;
  headers: [string, string][];
  text?: string;
  /** A data URL. */
  image?: string;
  note?: string;
}

export interface Detail {
  request: Message;
  response?: Message;
  /** Stream events, or WebSocket messages. */
  events?: {label: string; text: string}[];
  commands: {req: string; curl: string};
  error?: string;
  miss?: Comparison & {fix: string};
}

export interface Comparison {
  titles: [string, string];
  sides: [string, string];
  differences: string[];
}

/** A refreshed snapshot has a new id. */
export type Refreshed = Comparison & {id: string};

export interface SnapshotStep {
  /** From 1, among the steps of its request. */
  number: number;
  caller?: string;
  /** The write just before it. */
  after?: string;
}

export interface SnapshotRow {
  id: string;
  steps: SnapshotStep[];
  scope: string;
  host: string;
  method: string;
  path: string;
  status: number;
  age: string;
  expiry: string;
  /** Absent without usage data. */
  used?: boolean;
}

export interface SnapshotDetail extends Detail {
  file: string;
  /** The body, if it is text. JSON is indented. */
  editable?: string;
}

export interface Override {
  id: number;
  match: string;
  /** Without one, the request is blocked. */
  answer?: {status: number; type: string; body: string};
}

export interface Setup {
  url: string;
  mode: string;
  caPath: string;
  spki: string;
}
