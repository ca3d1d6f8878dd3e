import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { sampleReply } from '../../../api/source-setup.ts';
import { MINUTE } from '../../../metering/time.ts';
import { unitFacts } from '../../../metering/units.ts';
import type { Reply } from '../../data/api.ts';
import { Button, Segments } from '../../ui/button.tsx';
import { Notice } from '../../ui/layout.tsx';
import { type Phrase, t } from '../../words/words.ts';
import type { Values } from './draft.ts';

type Sample = Reply<typeof sampleReply>;
type Message = Sample['messages'][number];
type Value = Message['values'][number];

/** The options that can be picked in a message. */
const TARGETS = {
  path: 'The reading',
  rate_path: 'Power or flow',
  time_path: 'Its time',
} satisfies Record<string, Phrase>;
type Target = keyof typeof TARGETS;

/** Tasmota sends every five minutes. */
const LONGEST_WAIT = 6 * MINUTE;

interface Props {
  values: Values;
  /** Undefined if the request was refused, which the form then shows. */
  receive(): Promise<Sample | undefined>;
  onPick(changes: Values): void;
}

function changesFor(target: Target, { topic }: Message, { path, unit }: Value, values: Values): Values {
  if (target === 'path') {
    const moved = topic !== undefined && topic !== values.topic && { topic, rate_path: '', time_path: '' };
    // The unit of the number that was picked before must not stay with this one.
    const isOther = values.path !== '' && values.path !== path;
    return { path, ...moved, unit: unit ?? (isOther ? '' : values.unit) };
  }
  if (values[target] === path) return { [target]: '' };
  return { [target]: path, ...(target === 'rate_path' && unit && unitFacts(unit).isRate && { rate_unit: unit }) };
}

/** Shows a message as it comes from the device, for the owner to click the number that the meter reads. */
export function Picker({ values, receive, onPick }: Props): VNode {
  const [sample, setSample] = useState<Sample | 'waiting' | undefined>(undefined);
  const [target, setTarget] = useState<Target>('path');
  const turn = useRef(0);
  useEffect(() => () => void turn.current++, []);

  const start = async (): Promise<void> => {
    const [mine, end] = [++turn.current, Date.now() + LONGEST_WAIT];
    setSample('waiting');
    let next = await receive();
    while (next && !next.failure && next.messages.length === 0 && mine === turn.current && Date.now() < end)
      next = await receive();
    if (mine === turn.current) setSample(next);
  };

  const received = sample === 'waiting' ? undefined : sample;
  const all = received?.messages.filter((message) => message.values.some(({ is_number }) => is_number)) ?? [];
  const isChosen = ({ topic }: Message): boolean => topic === undefined || topic === values.topic;
  return (
    <>
      <div class="actions">
        <Button icon="download" label={t('Show a message')} onClick={() => void start()} />
        {values.topic === '' && <span class="quiet">{t('Without a topic, you see all that come.')}</span>}
      </div>
      {sample === 'waiting' && (
        <Notice mood="plain">{t('Waiting for a message. Some devices send only every five minutes.')}</Notice>
      )}
      {received && all.length === 0 && (
        <Notice mood="warn">
          <p>{t('No message with a number came.')}</p>
          <p lang="en">{received.failure}</p>
        </Notice>
      )}
      {all.length > 0 && (
        <>
          <p>{t('Click the number that this meter reads. A running total is best: it loses nothing in an outage.')}</p>
          <Segments<Target>
            label={t('What to pick')}
            choices={Object.entries(TARGETS).map(([name, phrase]) => [name as Target, t(phrase)])}
            value={target}
            onChange={setTarget}
          />
          <div class="messages">
            {all
              .filter((message) => target === 'path' || isChosen(message))
              .map((message) => (
                <MessageView
                  key={message.topic}
                  message={message}
                  target={target}
                  picked={isChosen(message) ? values : {}}
                  onPick={(value) => onPick(changesFor(target, message, value, values))}
                />
              ))}
          </div>
          {!all.some(isChosen) && (
            <p class="quiet">
              {t('Is your device missing? Enter its topic, or the start of it such as tele/#, and try again.')}
            </p>
          )}
        </>
      )}
    </>
  );
}

interface ViewProps {
  message: Message;
  target: Target;
  picked: Values;
  onPick(value: Value): void;
}

function MessageView({ message, target, picked, onPick }: ViewProps): VNode {
  return (
    <div>
      {message.topic && <h3>{message.topic}</h3>}
      {message.values.map((value) => {
        const { path, text } = value;
        const role = (Object.keys(TARGETS) as Target[]).find(
          (name) => picked[name] === path && (path || name === 'path'),
        );
        return (
          <button
            key={path}
            type="button"
            disabled={!(target === 'time_path' ? value.is_time : value.is_number)}
            aria-pressed={role !== undefined}
            onClick={() => onPick(value)}
          >
            <span>{path}</span>
            {role && <span class="chip good">{t(TARGETS[role])}</span>}
            <b>{text}</b>
          </button>
        );
      })}
    </div>
  );
}
