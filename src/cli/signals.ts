import {spawn} from 'node:child_process';

/** Catches the signals that would end this process and hands them to `send`. Returns the undo. */
export function relaySignals(send: (signal: NodeJS.Signals) => void): () => void {
  // A Windows console tells every process on it by itself, and `kill` there would end the child outright.
  if (process.platform === 'win32') return listen(['SIGINT', 'SIGBREAK'], () => {});

  let witness = startWitness();
  const stopListening = listen(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT', 'SIGUSR2'], signal => {
    if (signal !== 'SIGINT') return send(signal);
    const previous = witness;
    witness = startWitness();
    void previous.dismiss().then(wasInterrupted => wasInterrupted || send(signal));
  });
  return () => {
    stopListening();
    void witness.dismiss();
  };
}

/** Settles at the first signal that asks this process to end. Later ones are ignored, as npm repeats a Ctrl-C. */
export const interruption = (): Promise<unknown> =>
  new Promise(resolve => listen(['SIGINT', 'SIGTERM'], resolve));

function listen(signals: NodeJS.Signals[], listener: (signal: NodeJS.Signals) => void): () => void {
  for (const signal of signals) process.on(signal, listener);
  return () => signals.forEach(signal => process.off(signal, listener));
}

/**
 * Ctrl-C goes to the whole process group, child included, and many test runners take a second one to mean
 * "skip the clean-up". Node cannot tell who a signal was for, but an idle `cat` in the group can: it dies of
 * the group's SIGINT, and otherwise ends with its input. Where there is no `cat`, every SIGINT is passed on.
 */
function startWitness(): {dismiss(): Promise<boolean>} {
  const cat = spawn('cat', {stdio: ['pipe', 'ignore', 'ignore']});
  const wasInterrupted = new Promise<boolean>(resolve => {
    cat.on('exit', (_code, signal) => resolve(signal === 'SIGINT')).on('error', () => resolve(false));
  });
  return {
    dismiss() {
      cat.stdin.destroy();
      return wasInterrupted;
    },
  };
}
