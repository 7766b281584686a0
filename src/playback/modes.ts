export const MODES = ['auto', 'replay', 'record', 'verify', 'passthrough'] as const;
export type Mode = (typeof MODES)[number];

/** What a mode allows. */
export interface ModeRules {
  /** Snapshots are looked for at all. */
  usesSnapshots: boolean;
  canAsk: boolean;
  /** What the backend says is stored, rather than only compared. */
  stores: boolean;
  /** An older snapshot answers if the backend fails. */
  fallsBack: boolean;
  /** Which snapshots can be fresh: any within their ttl, only this run's, or none. */
  trusts: 'ttl' | 'this run' | 'nothing';
}

export const MODE_RULES: Record<Mode, ModeRules> = {
  auto: {usesSnapshots: true, canAsk: true, stores: true, fallsBack: true, trusts: 'ttl'},
  replay: {usesSnapshots: true, canAsk: false, stores: false, fallsBack: false, trusts: 'ttl'},
  record: {usesSnapshots: true, canAsk: true, stores: true, fallsBack: false, trusts: 'this run'},
  verify: {usesSnapshots: true, canAsk: true, stores: false, fallsBack: false, trusts: 'nothing'},
  passthrough: {usesSnapshots: false, canAsk: true, stores: false, fallsBack: false, trusts: 'nothing'},
};
