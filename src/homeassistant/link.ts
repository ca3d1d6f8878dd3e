import type { MessageBase } from 'home-assistant-js-websocket';
import type { z } from 'zod';
import type { Span } from '../metering/time.ts';

export interface EntityState {
  /** As Home Assistant gives it: a number as text, `on`, `unavailable`. */
  state: string;
  attributes: Record<string, unknown>;
  /** When it last changed. */
  at: number;
}

export interface HourlyMeans {
  /** Not always the entity's own: Home Assistant converts no prices when an entity changes its unit. */
  unit: string | undefined;
  means: { start: number; mean: number }[];
}

/** What other features use of Home Assistant. A call rejects with `IntegrationError` while it cannot be reached. */
export interface CoreLink {
  readonly isUp: boolean;
  call<Reply extends z.ZodType>(message: MessageBase, reply: Reply): Promise<z.output<Reply>>;
  fireEvent(type: string, data: Record<string, unknown>): Promise<void>;
  /**
   * Calls the listener with the present state and each change, across reconnections, until the returned function is
   * called.
   */
  watchState(entityId: string, listener: (state: EntityState) => void): () => void;
  /**
   * An entity's hourly means from long-term statistics, in the unit that those are kept in. For the state class `total`
   * Core keeps no mean, so it is the hour's last value.
   */
  hourlyMeans(entityId: string, span: Span): Promise<HourlyMeans>;
  isAdmin(userId: string): Promise<boolean>;
}
