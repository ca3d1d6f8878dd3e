import type { VNode } from 'preact';
import { isLevel } from '../../../metering/meter.ts';
import { DAY, floorTo } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import { prefer, preferences } from '../../data/browser.ts';
import { home, lanAddress, now } from '../../data/home.ts';
import type { Meter } from '../../data/replies.ts';
import { useStore } from '../../data/store.ts';
import { Code } from '../../ui/code.tsx';
import { Field } from '../../ui/fields.tsx';
import { Card } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';

/** A command for each API. It asks for a meter's last week where that API shows one, and else for its list. */
function examples(): [api: string, meter: Meter | undefined, command: string][] {
  const meters = home().meters.filter((meter) => !isLevel(meter));
  const [from, to] = [-6, 1].map((days) => `${new Date(floorTo(now(), DAY) + days * DAY).toISOString().slice(0, 19)}Z`);
  const [firstDay, lastDay] = [from.slice(0, 10), to.slice(0, 10)];
  const curl = (path: string, ...more: string[]): string =>
    ['curl -H "Authorization: Bearer $TOKEN"', ...more, `'${(lanAddress() + path).replaceAll("'", '%27')}'`].join(
      ' \\\n  ',
    );
  const example = (
    api: string,
    vendor: keyof Meter['ids'],
    list: string,
    usage: (id: string, meter: Meter) => string,
  ): [string, Meter | undefined, string] => {
    const meter = meters.find(({ ids }) => ids[vendor]);
    return [api, meter, meter ? usage(meter.ids[vendor] ?? '', meter) : curl(list)];
  };
  const flumeQuery = JSON.stringify({
    queries: [{ request_id: 'week', bucket: 'DAY', since_datetime: `${firstDay} 00:00:00` }],
  });
  const [first] = meters;
  return [
    [
      'Meterhouse',
      first,
      curl(
        first ? `/meterhouse/v1/meters/${first.id}/usage?from=${from}&to=${to}&bucket=day` : '/meterhouse/v1/meters',
      ),
    ],
    example('Flume', 'flume', '/me/devices', (id) => curl(`/me/devices/${id}/query`, `-d '${flumeQuery}'`)),
    example('Neurio', 'neurio', '/v1/users/current', (id) =>
      curl(`/v1/samples/stats?sensorId=${id}&start=${from}&granularity=days`),
    ),
    example('mySmartGrid', 'mysmartgrid', '/meterhouse/v1/mysmartgrid/devices', (id, { unit }) =>
      curl(
        `/sensor/${id}?interval=week&resolution=day&unit=${unitFacts(unit).dimension === 'energy' ? 'watt' : 'lperday'}`,
        "-H 'X-Version: 1.0'",
      ),
    ),
    example('UtilityAPI', 'utilityapi', '/api/v2/meters', (id) =>
      curl(`/api/services/${id}/intervals.json?start=${firstDay}&end=${lastDay}`),
    ),
    example('EnergyID', 'energyid', '/api/v1/members/me/records', (id) =>
      curl(`/api/v1/meters/${id}/data?start=${firstDay}&end=${lastDay}&interval=P1D`),
    ),
  ];
}

export function Examples(): VNode {
  useStore(preferences);
  return (
    <>
      <Card
        title={t('Before you start')}
        note={t('An app for any of these APIs works once it has this address and a token.')}
      >
        <Field
          label={t('Address')}
          type="url"
          value={lanAddress()}
          hint={
            home().session.ingress
              ? t("The port is the one under Network on the add-on's Configuration tab.")
              : undefined
          }
          onChange={(address) => prefer({ address })}
        />
        <p>
          {t('The commands expect a token in the variable TOKEN.')} <a href="#/connect/tokens">{t('Make a token')}</a>
        </p>
      </Card>
      {examples().map(([api, meter, command]) => (
        <Card key={api} title={api} note={meter && t('The last week of {name}', { name: meter.name })}>
          <Code text={command} />
        </Card>
      ))}
    </>
  );
}
