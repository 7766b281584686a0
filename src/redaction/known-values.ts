import {applyEdits, type Edit, mergeEdits} from './edits';
import {isDistinctive} from './looks';
import {SnapshotNames} from './snapshot-names';
import {fromBytes, toBytes} from './spellings';
import {placeholderGuards, Substitutions} from './substitutions';
import type {Vault} from './vault';

/** Follows the start of a long value in a message. */
const CLIP_MARK = '...';

/** The values that are secret wherever they stand: those found in traffic, and declared ones but for dummies like "test". */
export class KnownValues {
  readonly names = new SnapshotNames(url => this.#without(url));
  readonly #declared = new Substitutions();

  constructor(
    private readonly vault: Vault,
    secrets: Record<string, string | undefined>,
  ) {
    for (const value of Object.values(secrets)) this.declare(value);
  }

  get isEmpty(): boolean {
    return this.#declared.isEmpty && this.vault.hidingFound.isEmpty;
  }

  /** For a value that the vault has been given. */
  declare(value = ''): void {
    const known = this.vault.get(toBytes(value));
    if (known?.provenance !== 'declared' || !isDistinctive(value)) return;
    this.#declared.hide(toBytes(value), known.placeholder);
    this.names.declare(value);
  }

  edits(text: string, isBinary = false): Edit[] {
    const edits = Substitutions.editsOf([this.#declared, this.vault.hidingFound], text, isBinary);
    if (edits.length === 0) return edits;
    const guards = new Set(placeholderGuards(text));
    return mergeEdits([...guards], edits).filter(edit => !guards.has(edit));
  }

  mask(message: string): string {
    const pieces = this.#without(toBytes(this.names.mask(message))).split(CLIP_MARK);
    const end = pieces.pop()!;
    const clipped = pieces.map(piece => piece.slice(0, piece.length - this.vault.unfinishedLength(piece)));
    return fromBytes([...clipped, end].join(CLIP_MARK));
  }

  #without(text: string): string {
    return applyEdits(text, this.edits(text));
  }
}
