import type { Options } from '../options/schema.ts';
import type { Supervisor } from '../runtime/supervisor.ts';

export interface CoreAddress {
  /** The URL of Core's WebSocket API. */
  url: string;
  token: string;
  isProxied: boolean;
}

/** The Home Assistant in the options, else the Supervisor's. */
export function coreAddress(options: Options, supervisor: Supervisor | undefined): CoreAddress | undefined {
  const { url, token } = options.home_assistant;
  // The options are wrong, and the Supervisor's may not be the one that they mean.
  if (url === 'off') return undefined;
  if (url && token) {
    // People paste the address of the page that they are looking at, and Home Assistant never lives under a path.
    const { origin, pathname } = new URL(url);
    const proxy = /^\/core(\/|$)/.test(pathname) ? '/core' : '';
    return { url: `${origin.replace(/^http/, 'ws')}${proxy}/api/websocket`, token, isProxied: false };
  }
  return (
    supervisor && {
      url: `${supervisor.url.replace(/^http/, 'ws')}/core/websocket`,
      token: supervisor.token,
      isProxied: true,
    }
  );
}
