import type { anomalyReply } from '../../api/anomalies.ts';
import type { healthReply } from '../../api/health.ts';
import type { metersReply } from '../../api/meters.ts';
import type { usageReply } from '../../api/usage.ts';
import type { alertsReply, trialReply } from '../../rules/api/rules.ts';
import type { billsReply, summaryReply } from '../../tariffs/bill-routes.ts';
import type { Reply } from './api.ts';

/**
 * The own API's answers, as far as several pages use them. Each is inferred from its route's schema, and imported as a
 * type only, so none of the server's code reaches the browser.
 */
export type Meter = Reply<typeof metersReply>['meters'][number];
export type Anomaly = Reply<typeof anomalyReply>;
export type Usage = Reply<typeof usageReply>;
export type Bill = Reply<typeof billsReply>['bills'][number];
export type Cost = Reply<typeof summaryReply>;
export type Crossing = Reply<typeof trialReply>['alerts'][number];
export type Alert = Reply<typeof alertsReply>['alerts'][number];
export type Health = Reply<typeof healthReply>;
export type Part = Health['sources'][number];
