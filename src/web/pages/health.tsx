import type { VNode } from 'preact';
import type { healthReply } from '../../api/health.ts';
import { SECOND } from '../../metering/time.ts';
import type { HealthState } from '../../runtime/health.ts';
import { change, urlOf } from '../data/api.ts';
import { home, lanAddress, may } from '../data/home.ts';
import { useGet } from '../data/load.ts';
import type { Health, Part } from '../data/replies.ts';
import { Code } from '../ui/code.tsx';
import { confirmFirst } from '../ui/dialog.tsx';
import { Icon } from '../ui/icon.tsx';
import { Card, Chip, Empty, Figure, Loaded, Notice, Page } from '../ui/layout.tsx';
import { number } from '../words/figures.ts';
import { ago } from '../words/times.ts';
import { type Phrase, t } from '../words/words.ts';
import { Maintenance } from './maintenance.tsx';

const STATES: Record<HealthState, { name: Phrase; mood: 'good' | 'warn' | 'bad' | 'plain'; advice?: Phrase }> = {
  starting: { name: 'Starting', mood: 'plain' },
  ok: { name: 'Working', mood: 'good' },
  retrying: {
    name: 'Retrying',
    mood: 'warn',
    advice: 'Meterhouse keeps trying. If this lasts, check the power, network and address of the other side.',
  },
  rate_limited: {
    name: 'Rate limited',
    mood: 'warn',
    advice: 'This passes by itself. If it keeps coming back, look for other apps that use the same account.',
  },
  needs_attention: {
    name: 'Needs attention',
    mood: 'bad',
    advice: 'This will not pass by itself. Mend the cause, and restart Meterhouse if you change its options.',
  },
};

const BACKLOGS: Record<NonNullable<Part['backlog_unit']>, Phrase> = {
  requests: 'Requests still to make',
  changes: 'Changes still to send',
  hours: 'Hours still to send',
  readings: 'Readings still to send',
  messages: 'Messages still to send',
};

export function failingParts({ sources, outputs }: Health): Part[] {
  return [...sources, ...outputs].filter(({ state }) => STATES[state].advice);
}

export function HealthPage(): VNode {
  const health = useGet<typeof healthReply>('/health', undefined, 5 * SECOND);
  const download = may('admin') && (
    <a
      class="button"
      href={urlOf('/diagnostics')}
      download
      title={t('For a bug report. It holds no secrets and no readings.')}
    >
      <Icon name="download" />
      {t('Download diagnostics')}
    </a>
  );
  return (
    <Page title={t('Health')} note={health.data && `Meterhouse ${health.data.version}`} actions={download}>
      <Loaded from={health}>
        {({ sources, outputs }) => (
          <>
            <Card title={t('Sources')}>
              <Parts parts={sources} none={t('Nothing is polled. Add a device or an account under Sources.')} />
            </Card>
            <Card title={t('Outputs')}>
              <Parts
                parts={outputs}
                none={t('Nothing is sent on. MQTT, InfluxDB and Home Assistant are set in the options.')}
              />
            </Card>
          </>
        )}
      </Loaded>
      {may('admin') && <Maintenance />}
      <Card title="Prometheus" note={t('The same figures, for a token that may read.')}>
        <Code text={`${lanAddress()}/metrics`} />
      </Card>
    </Page>
  );
}

function Parts({ parts, none }: { parts: Part[]; none: string }): VNode {
  if (parts.length === 0) return <Empty icon="pulse">{none}</Empty>;
  return (
    <ul class="rows">
      {parts.map(({ id, name, state, reason = '', last_success, backlog, backlog_unit, quota, comparison }) => {
        const { name: stateName, mood, advice } = STATES[state];
        const fed = home().meters.filter(({ source }) => source === id);
        const isPlain = ['Working.', 'Starting.'].includes(reason);
        return (
          <li key={id} class="part">
            <div>
              <div class="row-title">
                {name} <Chip mood={mood}>{t(stateName)}</Chip>
              </div>
              <p class="quiet">{fed.map((meter) => meter.name).join(', ')}</p>
              {!advice && !isPlain && (
                <p class="quiet" lang="en">
                  {reason}
                </p>
              )}
            </div>
            <dl class="figures small">
              {id !== 'options' && (
                <Figure label={t('Last success')}>{last_success ? ago(last_success) : t('Never')}</Figure>
              )}
              {backlog !== undefined && (
                <Figure label={t(BACKLOGS[backlog_unit ?? 'requests'])}>{number(backlog)}</Figure>
              )}
              {comparison && (
                <>
                  <Figure label={t('Sums compared')}>{ago(comparison.at)}</Figure>
                  <Figure label={t('Days that differ')}>
                    {number(comparison.differing)} / {number(comparison.days)}
                  </Figure>
                </>
              )}
              {quota !== undefined && <Figure label={t('Requests left')}>{number(quota)}</Figure>}
            </dl>
            {advice && (
              <Notice mood="warn">
                <p lang="en">{reason}</p>
                {id !== 'ledger' && <p>{t(advice)}</p>}
              </Notice>
            )}
            {id === 'influxdb' && backlog !== undefined && may('admin') && <SendAgain />}
          </li>
        );
      })}
    </ul>
  );
}

function SendAgain(): VNode {
  const label = t('Send everything again');
  const consequence = t(
    'Where InfluxDB differs, it gets the values of Meterhouse. Usage that only InfluxDB has stays.',
  );
  const send = (): Promise<unknown> => change('POST', '/outputs/influxdb/resend');
  return (
    <div class="actions">
      <button type="button" class="button" onClick={() => confirmFirst(label, consequence, label, send)}>
        {label}
      </button>
    </div>
  );
}
