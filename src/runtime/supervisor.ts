/** How an add-on reaches the Supervisor. */
export interface Supervisor {
  url: string;
  token: string;
}

/** Undefined when Meterhouse runs on its own. */
export function supervisorIn(environment: NodeJS.ProcessEnv): Supervisor | undefined {
  const { SUPERVISOR_TOKEN: token, SUPERVISOR_URL: url = 'http://supervisor' } = environment;
  return token ? { url, token } : undefined;
}
