import type { VNode } from 'preact';
import { SECOND } from '../../../metering/time.ts';
import type { awayReply, rulesReply } from '../../../rules/api/rules.ts';
import type { Schedule } from '../../../rules/definition.ts';
import { change } from '../../data/api.ts';
import { home, may, meterName, meterWithId } from '../../data/home.ts';
import { useGet } from '../../data/load.ts';
import { Button, Switch } from '../../ui/button.tsx';
import { EditButton, openDialog, RemoveButton } from '../../ui/dialog.tsx';
import { Badge, lookOf } from '../../ui/icon.tsx';
import { Card, Chip, Empty, Loaded, Page, Row } from '../../ui/layout.tsx';
import { stated } from '../../words/figures.ts';
import { time } from '../../words/times.ts';
import { t } from '../../words/words.ts';
import { NoMeters } from '../meter/meters.tsx';
import { AlertHistory } from './alerts.tsx';
import { BudgetButton } from './budget.tsx';
import { type Rule, ruleName } from './kinds.ts';
import { NotificationsCard } from './notifications.tsx';
import { PauseButton } from './pause.tsx';
import { RuleDialog } from './rule-dialog.tsx';
import { describeSchedule } from './schedule.tsx';
import { describeSensitivity } from './sensitivity.ts';

export function RulesPage(): VNode {
  const rules = useGet<typeof rulesReply>('/rules', undefined, 10 * SECOND);
  const isAway = useGet<typeof awayReply>('/away').data?.away;
  if (home().meters.length === 0)
    return (
      <Page title={t('Rules')}>
        <NoMeters />
      </Page>
    );
  const actions = may('write') ? (
    <>
      {isAway !== undefined && (
        <Switch label={t('Away mode')} isLabelled isOn={isAway} onChange={(away) => change('PUT', '/away', { away })} />
      )}
      <BudgetButton />
      <Button look="primary" icon="plus" label={t('Add a rule')} onClick={() => openDialog(<RuleDialog />)} />
    </>
  ) : (
    isAway && <Chip>{t('Away mode')}</Chip>
  );
  return (
    <Page
      title={t('Rules')}
      note={t('A rule watches a meter, and tells Home Assistant and your webhooks when it fires.')}
      actions={actions}
    >
      <Card title={t('Your rules')}>
        <Loaded from={rules}>
          {(loaded) =>
            loaded.rules.length > 0 ? (
              <ul class="rows">
                {loaded.rules
                  .toSorted((a, b) => b.state.step - a.state.step)
                  .map((rule) => (
                    <RuleRow key={rule.id} rule={rule} />
                  ))}
              </ul>
            ) : (
              <Empty icon="bell">{t('No rules yet. A daily limit is a good first one.')}</Empty>
            )
          }
        </Loaded>
      </Card>
      <NotificationsCard />
      <AlertHistory />
    </Page>
  );
}

function RuleNote({ rule }: { rule: Rule }): VNode {
  const { value, threshold, unit, problem, sensitivity } = rule.state;
  const figures = t('Now {value}, fires at {threshold}', {
    value: stated(value, unit),
    threshold: stated(threshold, unit),
  });
  const learnt = describeSensitivity(rule);
  const schedule = rule.schedule as Schedule | undefined;
  return (
    <>
      {/* A leak rule gives its problem below, in the owner's language. */}
      {problem ? !sensitivity && <div lang="en">{problem}</div> : <div>{figures}</div>}
      {learnt && <div>{learnt}</div>}
      {schedule && <div>{describeSchedule(schedule)}</div>}
    </>
  );
}

function RuleRow({ rule }: { rule: Rule }): VNode {
  const { step, resting, paused_until } = rule.state;
  const name = `${ruleName(rule)} · ${meterName(rule.meter)}`;
  const meter = meterWithId(rule.meter);
  const rest = paused_until
    ? t('Paused until {time}', { time: time(paused_until, 'moment', meter?.timezone) })
    : t('Resting');
  return (
    <Row
      lead={meter && <Badge {...lookOf(meter.metric)} />}
      title={
        <>
          {name}{' '}
          {rule.active ? <Chip mood="bad">{t('Raised')}</Chip> : step > 0 && <Chip mood="warn">{t('Warning')}</Chip>}{' '}
          {rule.enabled && resting && <Chip>{rest}</Chip>}
        </>
      }
      note={rule.enabled ? <RuleNote rule={rule} /> : t('Off')}
    >
      {may('write') && (
        <>
          <Switch
            label={name}
            isOn={rule.enabled}
            onChange={(enabled) => change('PUT', `/rules/${rule.id}`, { ...rule, enabled })}
          />
          {rule.enabled && <PauseButton rule={rule} name={name} />}
          <EditButton name={name} dialog={<RuleDialog rule={rule} />} />
          <RemoveButton
            name={name}
            consequence={t('Its entities leave Home Assistant too.')}
            remove={() => change('DELETE', `/rules/${rule.id}`)}
          />
        </>
      )}
    </Row>
  );
}
