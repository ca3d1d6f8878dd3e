import type { Answer, FetchOptions } from '../../runtime/fetch.ts';
import type { Snapshot } from '../kit/device/device.ts';

/** One request to the device, with its login. */
export type Get = (path: string, options: FetchOptions) => Promise<Answer>;

/** The first generation and the later ones have no request but `/shelly` in common. */
export interface Generation {
  /** With `isFresh` it asks for the channels' names too. */
  read(isFresh: boolean, signal: AbortSignal): Promise<Omit<Snapshot, 'model' | 'serial'>>;
}
