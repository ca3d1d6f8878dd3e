import { z } from 'zod';

/** An optional figure. No energy depends on it, so an invalid one does not reject the sample. */
const extra = z.number().optional().catch(undefined);

const channel = z
  .looseObject({
    type: z.string(),
    ch: z.number(),
    eImp_Ws: z.number().nonnegative(),
    eExp_Ws: z.number().nonnegative(),
    p_W: z.number(),
    q_VAR: extra,
    v_V: extra,
    // Neurio's document spells these two as no real sensor does.
    q_Var: extra,
    V_V: extra,
    label: z.string().optional().catch(undefined),
  })
  .transform(({ q_Var, V_V, ...rest }) => ({ ...rest, q_VAR: rest.q_VAR ?? q_Var, v_V: rest.v_V ?? V_V }));

const clamp = z
  .looseObject({})
  .transform(({ q_Var, V_V, ...rest }) => ({ ...rest, q_VAR: rest.q_VAR ?? q_Var, v_V: rest.v_V ?? V_V }));

/** What a sensor answers at `/current-sample`. */
export const currentSample = z.looseObject({
  sensorId: z.string().min(1).max(64),
  /** UTC, or `NOT_SYNCHRONIZED`. */
  timestamp: z.string().optional().catch(undefined),
  channels: z.array(channel).min(1).max(32),
  /** Only passed on to clients, so an invalid one does not reject the sample. */
  cts: z.array(clamp).max(32).catch([]),
});

export type CurrentSample = z.output<typeof currentSample>;
export type Channel = CurrentSample['channels'][number];
