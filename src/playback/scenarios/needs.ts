import type {Debts} from '../../store/debts';
import type {SnapshotStore} from '../../store/snapshot-store';
import type {Expiry} from '../expiry';
import type {ModeRules} from '../modes';

export interface ScenarioNeeds {
  store: SnapshotStore;
  debts: Debts;
  expiry: Expiry;
  mode: ModeRules;
  warn: (message: string) => void;
}
