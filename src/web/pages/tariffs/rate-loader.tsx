import type { VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { TariffBody, tariffBody } from '../../../tariffs/schema.ts';
import { ask, messageOf } from '../../data/api.ts';
import type { Meter } from '../../data/replies.ts';
import { DropZone } from '../../ui/drop-zone.tsx';
import { type Choice, Select } from '../../ui/fields.tsx';
import { Notice } from '../../ui/layout.tsx';
import { time } from '../../words/times.ts';
import { type Phrase, t } from '../../words/words.ts';

/** A reply of OpenEI with its most records is smaller. The whole database is not. */
const LARGEST_FILE = 20e6;

type Rate = Record<string, unknown>;
type Note = NonNullable<TariffBody['notes']>[number];

/** One record, a list of them, or a whole reply of OpenEI's API. */
function ratesIn(text: string): Rate[] {
  let parsed: unknown;
  try {
    parsed = JSON.parse(text.trim());
  } catch {
    throw new Error(t('This is not JSON. Copy the whole record, from the first { to the last }.'));
  }
  const rates = [(parsed as Rate | null)?.items ?? parsed].flat().filter((rate) => rate && typeof rate === 'object');
  if (rates.length === 0) throw new Error(t('There is no rate in this.'));
  return rates as Rate[];
}

function nameOf({ utility, name, startdate }: Rate): string {
  const isDated = typeof startdate === 'number' && Math.abs(startdate) < 1e10;
  return [utility, name, isDated && time(startdate * 1000, 'date', 'UTC')].filter(Boolean).join(' · ');
}

/** Turns a pasted or dropped record of OpenEI's Utility Rate Database into a tariff, which is not saved yet. */
export function RateLoader({ meter, onLoad }: { meter: Meter; onLoad(tariff: TariffBody): void }): VNode {
  const id = useId();
  const [rates, setRates] = useState<Rate[]>([]);
  const [error, setError] = useState<string | undefined>(undefined);
  const attempt = (work: () => Promise<void>): void => {
    setError(undefined);
    work().catch((cause) => setError(messageOf(cause)));
  };
  const load = async (urdb: Rate): Promise<void> =>
    onLoad(await ask<typeof tariffBody>('POST', `/meters/${meter.id}/tariff/preview`, { body: { urdb } }));
  const read = async (text: string): Promise<void> => {
    const found = text.trim() ? ratesIn(text) : [];
    setRates(found);
    if (found.length === 1) await load(found[0]);
  };
  const open = async (file: File): Promise<void> => {
    if (file.size > LARGEST_FILE) throw new Error(t('This file is too large. Download only your own rate.'));
    await read(await file.text());
  };
  return (
    <>
      <DropZone onFile={(file) => attempt(() => open(file))}>
        {t('Find your rate at apps.openei.org/USURDB, and save it as JSON.')}
      </DropZone>
      <div class="field">
        <label for={id}>{t('Or paste the record')}</label>
        <textarea
          id={id}
          rows={3}
          spellcheck={false}
          onInput={({ currentTarget }) => attempt(() => read(currentTarget.value))}
        />
      </div>
      {rates.length > 1 && (
        <Select
          label={t('Which rate')}
          choices={['', ...rates.map((rate, place): Choice => [String(place), nameOf(rate) || String(place + 1)])]}
          onChange={(place) => place && attempt(() => load(rates[Number(place)]))}
        />
      )}
      {error && <Notice mood="bad">{error}</Notice>}
    </>
  );
}

const LEADS: Record<string, Phrase> = { left_out: 'Left out', remark: 'The rate says' };

/** A rate's own words, and so the details of a note, are in English. */
export function textOfNote({ code, field, message }: Note): string {
  if (code === 'net_metering')
    return t('This rate offers net metering. If you have it, turn it on under "Export and net metering".');
  return `${t(Object.hasOwn(LEADS, code) ? LEADS[code] : 'Check this')} (${field}): ${message}`;
}
