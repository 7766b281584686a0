import fs from 'node:fs';
import path from 'node:path';
import {now} from '../support/clock';
import {isRecord} from '../support/option-checks';
import type {SnapshotFolder} from './folder';

/** Long enough for the other programs of one test run to have their turn. */
const OPEN_AFTER_FIRST_TRY_MS = 15 * 60 * 1000;

/** `files` are relative. `triedAt` is when a run first fetched them again, without coming to the debtor. */
type Ledger = Record<string, {files: string[]; triedAt?: number}>;

/**
 * A request or a scope that could not be recorded rightly, because snapshots had answered what it depends on. Those
 * count as expired on this machine until it has been. Several programs may share them, so one refresh does not settle it.
 */
export class Debts {
  readonly #file: string;
  /** As of the start of the run: what it finds out is for the next one. */
  #due?: Set<string>;
  readonly #incurred = new Map<string, Set<string>>();
  readonly #paid = new Set<string>();
  readonly #fetched = new Set<string>();
  readonly #superseded = new Set<string>();

  constructor(private readonly folder: SnapshotFolder) {
    this.#file = folder.local('debts.json');
  }

  isDue(file: string): boolean {
    const due = this.#dueFiles();
    return due.size > 0 && due.has(file) && !this.#fetched.has(file);
  }

  incur(debtor: string, files: Iterable<string>): void {
    this.#dueFiles();
    const owed = this.#incurred.get(debtor) ?? new Set();
    const {size} = owed;
    for (const file of files) owed.add(path.relative(this.folder.root, file));
    this.#incurred.set(debtor, owed);
    if (owed.size > size) this.#change(ledger => ({...ledger, [debtor]: {files: [...owed]}}));
  }

  /** The backend has answered these, with all that they depend on. */
  pay(debtors: Iterable<string>, files: Iterable<string>): void {
    if (this.#dueFiles().size === 0) return;
    for (const debtor of debtors) this.#paid.add(debtor);
    for (const file of files) this.#fetched.add(file);
  }

  /** Fetched once more, the file's new ids would be lost to the program that has just been recorded with them. */
  spare(file: string): void {
    this.#superseded.add(file);
  }

  settle(): void {
    if (this.#fetched.size === 0) return;
    const isAmong = (files: Set<string>) => (name: string) => files.has(path.join(this.folder.root, name));
    this.#change(ledger => {
      for (const [debtor, debt] of Object.entries(ledger)) {
        if (this.#incurred.has(debtor)) continue;
        if (this.#paid.has(debtor) || debt.files.some(isAmong(this.#superseded))) delete ledger[debtor];
        else if (debt.files.some(isAmong(this.#fetched))) debt.triedAt ??= now();
      }
      return ledger;
    });
  }

  /** `current` gives a file's present name, or nothing if it is to be forgotten. */
  rename(current: (file: string) => string | undefined): void {
    if (!fs.existsSync(this.#file)) return;
    const {root} = this.folder;
    this.#change(ledger => {
      for (const debt of Object.values(ledger)) {
        const files = debt.files.flatMap(name => current(path.join(root, name)) ?? []);
        debt.files = files.map(file => path.relative(root, file));
      }
      return ledger;
    });
  }

  #dueFiles(): Set<string> {
    return (this.#due ??= new Set(
      Object.values(this.#read()).flatMap(({files}) => files.map(name => path.join(this.folder.root, name))),
    ));
  }

  #change(change: (ledger: Ledger) => Ledger): void {
    this.folder.updateNow(this.#file, () => {
      const ledger = change(this.#read());
      return Object.keys(ledger).length > 0 ? JSON.stringify(ledger) : null;
    });
  }

  #read(): Ledger {
    try {
      const ledger: unknown = fs.existsSync(this.#file) && JSON.parse(fs.readFileSync(this.#file, 'utf8'));
      const isOpen = ([, {files, triedAt = now()}]: [string, Ledger[string]]): boolean =>
        files.every(name => typeof name === 'string') && now() - triedAt < OPEN_AFTER_FIRST_TRY_MS;
      return isRecord(ledger) ? Object.fromEntries(Object.entries(ledger as Ledger).filter(isOpen)) : {};
    } catch {
      // The next run finds the same out again.
      return {};
    }
  }
}
