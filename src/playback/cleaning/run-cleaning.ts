import {lazyModule} from '../../support/lazy';
import type * as LateSecretsModule from './late-secrets';
import {mayHoldKnownValue} from './quick-look';
import type {CleanerNeeds} from './snapshot-cleaner';

const lateSecretsModule = lazyModule<typeof LateSecretsModule>(`${__dirname}/late-secrets`);

/** Sees that a run which may write leaves no known secret in the files that it used. Clean ones need only this part. */
export class RunCleaning {
  #lateSecrets?: LateSecretsModule.LateSecrets;

  constructor(private readonly needs: CleanerNeeds & {stores: boolean; warn: (message: string) => void}) {}

  get lateSecrets(): LateSecretsModule.LateSecrets {
    return (this.#lateSecrets ??= new (lateSecretsModule().LateSecrets)(this.needs));
  }

  async finish(used: Iterable<string>): Promise<void> {
    if (!this.needs.stores || !this.needs.redactor.hasKnownValues) return;
    const suspects: string[] = [];
    for (const file of used) {
      if (!file.endsWith('.har') || this.#lateSecrets?.isClean(file)) continue;
      if (await mayHoldKnownValue(file, this.needs)) suspects.push(file);
    }
    if (this.#lateSecrets || suspects.length > 0)
      await this.lateSecrets.finish(suspects).catch(this.warnOfFault);
  }

  readonly warnOfFault = (error: Error): void => {
    this.needs.warn(`Could not check earlier snapshots for credentials that came up later: ${error.message}`);
  };
}
