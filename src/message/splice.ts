import type {Socket} from 'node:net';

/** Joins two sockets, and resolves when both have closed. */
export async function splice(one: Socket, other: Socket): Promise<void> {
  const relay = (from: Socket, to: Socket): Promise<void> =>
    new Promise(resolve => {
      const onClose = (): void => {
        // Whatever `to` still sends has nowhere to go.
        to.resume();
        // Not destroySoon(), which the stream that Node 26 gives for some upgrades lacks.
        if (to.writableFinished) to.destroy();
        else to.once('finish', () => to.destroy()).end();
        resolve();
      };
      if (from.destroyed) onClose();
      else from.on('close', onClose).pipe(to);
    });
  await Promise.all([relay(one, other), relay(other, one)]);
}
