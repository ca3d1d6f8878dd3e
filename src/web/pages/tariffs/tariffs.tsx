import type { VNode } from 'preact';
import type { placesReply } from '../../../home/place-routes.ts';
import { isLevel } from '../../../metering/meter.ts';
import { MINUTE } from '../../../metering/time.ts';
import type { TariffBody } from '../../../tariffs/schema.ts';
import type { tariffsReply } from '../../../tariffs/tariff-routes.ts';
import { change, get } from '../../data/api.ts';
import { type Pricing, pricingOf } from '../../data/costs.ts';
import { home, may, meterWithId, now } from '../../data/home.ts';
import { useLoad } from '../../data/load.ts';
import type { Meter } from '../../data/replies.ts';
import { route } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { Card, Chip, Empty, Loaded, Notice, Page, Row, Tabs } from '../../ui/layout.tsx';
import { time, toInput } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { NoMeters } from '../meter/meters.tsx';
import { CostFigures, costNote } from '../overview/costs.tsx';
import { PresentFigures } from './bill-details.tsx';
import { Bills } from './bills.tsx';
import { Comparison } from './comparison.tsx';
import { PriceCard } from './price-card.tsx';
import { textOfNote } from './rate-loader.tsx';
import { TariffDialog } from './tariff-dialog.tsx';
import { summaryOf } from './tariff-summary.ts';
import { UtilityCheck } from './utility-check.tsx';

/** The roles that get a bill, the likeliest first. */
const BILLED_ROLES = ['grid_import', 'grid_export', 'gas', 'water', 'other', 'house'];

/** The meters that count in the home and get a bill, and any other that has a tariff. */
async function usualMeters(): Promise<Meter[]> {
  const { meters: places } = await get<typeof placesReply>('/home/meters');
  const billed = BILLED_ROLES.flatMap((wanted) =>
    places
      .filter(({ role, counts, inside }) => role === wanted && counts && !inside)
      .flatMap(({ id }) => meterWithId(id) ?? []),
  );
  const others = home().meters.filter((meter) => !isLevel(meter) && !billed.includes(meter));
  const versions = await Promise.all(others.map(({ id }) => get<typeof tariffsReply>(`/meters/${id}/tariffs`)));
  return [...billed, ...others.filter((_, index) => versions[index].tariffs.length > 0)];
}

export function TariffsPage(): VNode {
  const all = home().meters.filter((meter) => !isLevel(meter));
  const usual = useLoad(JSON.stringify(all), usualMeters, Infinity);
  return (
    <Page title={t('Tariffs')}>
      {all.length > 0 ? (
        <Loaded from={usual}>{(loaded) => <MeterTabs all={all} usual={loaded} />}</Loaded>
      ) : (
        <NoMeters />
      )}
    </Page>
  );
}

function MeterTabs({ all, usual }: { all: Meter[]; usual: Meter[] }): VNode {
  const meter = all.find(({ id }) => id === route.value.path[1]) ?? usual[0] ?? all[0];
  const shown = usual.some(({ id }) => id === meter.id) ? usual : [...usual, meter];
  const rest = all.filter(({ id }) => !shown.some((one) => one.id === id));
  return (
    <>
      <Tabs
        label={t('Meters')}
        current={`#/tariffs/${meter.id}`}
        tabs={shown.map(({ id, name }) => [`#/tariffs/${id}`, name])}
      />
      <MeterTariffs key={meter.id} meter={meter} />
      {rest.length > 0 && (
        <details class="section">
          <summary>{t('Meters that usually need no tariff')}</summary>
          <ul class="rows">
            {rest.map(({ id, name }) => (
              <Row key={id} title={<a href={`#/tariffs/${id}`}>{name}</a>} />
            ))}
          </ul>
        </details>
      )}
    </>
  );
}

function MeterTariffs({ meter }: { meter: Meter }): VNode {
  const pricing = useLoad(meter.id, () => pricingOf(meter), MINUTE);
  return (
    <Loaded from={pricing}>
      {(loaded) => (
        <>
          <div class="columns even">
            <Versions {...loaded} />
            {loaded.cost && (
              <Card
                title={meter.metric === 'electricity_export' ? t('Credit') : t('Costs')}
                note={costNote(loaded.cost, meter.timezone)}
              >
                <CostFigures cost={loaded.cost} credit={loaded.credit} />
                {hasBalances(inForce(loaded.tariffs)) && <PresentFigures meter={meter} />}
              </Card>
            )}
          </div>
          {loaded.tariffs.length > 0 && <PriceCard meter={meter} />}
          <Comparison meter={meter} current={inForce(loaded.tariffs)} />
          <Bills meter={meter} projected={loaded.cost?.projected_bill} />
          <UtilityCheck meter={meter} currency={loaded.cost?.currency} />
        </>
      )}
    </Loaded>
  );
}

function inForce(versions: TariffBody[]): TariffBody | undefined {
  return versions.findLast(({ from }) => !from || Date.parse(from) <= now());
}

function hasBalances(tariff: TariffBody | undefined): boolean {
  return Boolean(tariff?.demand_charges ?? tariff?.net_metering ?? tariff?.export_credit);
}

function Versions({ meter, tariffs, inherited, export_meter }: Pricing): VNode {
  const path = `/meters/${meter.id}/tariff`;
  const own = inherited ? [] : tariffs;
  const save = (tariff: TariffBody): Promise<unknown> => change('PUT', path, tariff);
  const add = (): void => {
    const last = own.at(-1);
    const start = last && { ...last, from: toInput(now(), meter.timezone).slice(0, 10) };
    openDialog(
      <TariffDialog
        meter={meter}
        title={last ? t('Change the price') : t('Set a tariff')}
        tariff={start}
        asksStart={last !== undefined}
        onSave={save}
      />,
    );
  };
  const action = may('write') && (
    <Button
      look={own.length > 0 ? undefined : 'primary'}
      icon="plus"
      label={own.length > 0 ? t('Change the price') : t('Set a tariff')}
      onClick={add}
    />
  );
  return (
    <Card
      title={t('Tariff')}
      note={
        inherited &&
        (meter.metric === 'electricity_export'
          ? t("This is the export price in the grid meter's tariff.")
          : t('This price is set in the tariff of the meter whose bill this one is on.'))
      }
      actions={action}
    >
      {tariffs.length === 0 && <Empty icon="tag">{t('With a tariff, you see costs and the bill to expect.')}</Empty>}
      {export_meter === null && (inForce(own)?.export_price ?? inForce(own)?.net_metering) !== undefined && (
        <Notice mood="warn">{t('No export is credited. Choose the export meter in this tariff.')}</Notice>
      )}
      {inForce(own)
        ?.notes?.filter(({ code }) => code !== 'remark')
        .map((note) => (
          <Notice key={note.field + note.message} mood={note.code === 'left_out' ? 'warn' : 'plain'}>
            {textOfNote(note)}
          </Notice>
        ))}
      <ul class="rows">
        {tariffs.toReversed().map((tariff) => {
          const since = tariff.from
            ? t('From {date}', { date: time(tariff.from, 'date', meter.timezone) })
            : t('From the start');
          const name = [tariff.name, since].filter(Boolean).join(' · ');
          return (
            <Row
              key={tariff.from ?? ''}
              title={
                <>
                  {name} {tariffs.length > 1 && tariff === inForce(tariffs) && <Chip mood="good">{t('In force')}</Chip>}
                </>
              }
              note={summaryOf(tariff, meter)}
            >
              {may('write') && !inherited && (
                <>
                  <EditButton
                    name={name}
                    dialog={<TariffDialog meter={meter} title={t('Edit the tariff')} tariff={tariff} onSave={save} />}
                  />
                  <RemoveButton
                    name={name}
                    consequence={t('Costs are worked out anew without it.')}
                    remove={() => change('DELETE', path, undefined, { from: tariff.from ?? 'null' })}
                  />
                </>
              )}
            </Row>
          );
        })}
      </ul>
    </Card>
  );
}
