import {BoundedCache} from '../bounded-cache';
import type {HeaderList} from '../message/headers';
import {withoutSignature} from './matching/variants';

const authorizationOf = (headers: HeaderList): string => headers.get('authorization') ?? '';

/** Notices when one snapshot answers two users, which is right for a public page and wrong for `/me`. */
export class Askers {
  readonly #first = new BoundedCache<string, string>(40_000);

  constructor(private readonly warn: (message: string) => void) {}

  note(answer: {file: string; ref: string}, headers: HeaderList): void {
    const value = authorizationOf(headers);
    const first = this.#first.get(answer.ref) ?? this.#first.set(answer.ref, value);
    if (first !== value) this.#compare(answer.file, first, value);
  }

  /** For two requests that share a backend call. */
  compare(file: string, one: HeaderList, other: HeaderList): void {
    this.#compare(file, authorizationOf(one), authorizationOf(other));
  }

  #compare(file: string, one: string, other: string): void {
    if (withoutSignature(one) === withoutSignature(other)) return;
    this.warn(
      `${file} answered requests with different Authorization values. ` +
        "If the backend tells them apart, set match.headers: ['authorization'].",
    );
  }
}
