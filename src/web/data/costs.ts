import { isLevel } from '../../metering/meter.ts';
import type { summaryReply } from '../../tariffs/bill-routes.ts';
import type { tariffsReply } from '../../tariffs/tariff-routes.ts';
import type { Reply } from './api.ts';
import { get } from './api.ts';
import { meterWithId } from './home.ts';
import type { Cost, Meter } from './replies.ts';

export type Versions = Reply<typeof tariffsReply>;

export interface Pricing extends Versions {
  meter: Meter;
  cost?: Cost;
  /** Of the export meter whose credit goes on this meter's bill. */
  credit?: Cost;
}

export async function pricingOf(meter: Meter): Promise<Pricing> {
  if (isLevel(meter)) return { meter, tariffs: [], export_meter: null, inherited: false };
  const versions = await get<typeof tariffsReply>(`/meters/${meter.id}/tariffs`);
  const cost = versions.tariffs.length > 0 ? await get<typeof summaryReply>(`/meters/${meter.id}/cost`) : undefined;
  const exporter = cost && versions.export_meter !== meter.id && meterWithId(versions.export_meter);
  return { meter, ...versions, cost, credit: exporter ? (await pricingOf(exporter)).cost : undefined };
}
