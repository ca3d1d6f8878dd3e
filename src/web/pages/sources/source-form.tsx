import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { sampleReply, testReply } from '../../../api/source-setup.ts';
import type { sourcesReply } from '../../../api/sources.ts';
import { slugOf } from '../../../metering/meter.ts';
import { ApiError, ask, change, get, messageOf } from '../../data/api.ts';
import { go } from '../../data/route.ts';
import { Button } from '../../ui/button.tsx';
import { Field } from '../../ui/fields.tsx';
import { Section } from '../../ui/form-parts.tsx';
import { Notice } from '../../ui/layout.tsx';
import { toast } from '../../ui/toast.tsx';
import { t } from '../../words/words.ts';
import { ChannelRoles, measuresOf } from './channel-roles.tsx';
import { Findings, Pairing, type TestResult } from './connection-test.tsx';
import { bodyOf, isMoved, type Values, valuesOf } from './draft.ts';
import { OptionField } from './option-field.tsx';
import { Picker } from './picker.tsx';
import { pathOf, type Source, type SourceField, type SourceType } from './types.ts';

interface Props {
  type: SourceType;
  /** The source to edit. */
  source?: Source;
  /** What a new one starts with. `id` is its name. */
  preset?: Values;
}

/** The form of any kind of source, made from its fields. It tests the connection before it saves. */
export function SourceForm({ type, source, preset }: Props): VNode {
  const form = useRef<HTMLFormElement>(null);
  const [values, setValues] = useState<Values>({ ...valuesOf(type, source), id: source?.id ?? '', ...preset });
  /** Counts the changes that were not typed. The fields are drawn anew after each. */
  const [picks, setPicks] = useState(0);
  const [outcome, setOutcome] = useState<{ values?: Values; result?: TestResult; error?: string }>({});
  const [isBusy, setBusy] = useState(false);
  const { result, error } = outcome.values === values ? outcome : ({} as typeof outcome);
  const id = values.id.trim();
  const path = pathOf(slugOf(id) ? id : type.default_id);
  const body = bodyOf(type, source, values);

  const showRefusal = (thrown: unknown): undefined => {
    const name = (thrown instanceof ApiError && thrown.field) || '';
    const label = name === 'id' ? t('Name') : type.fields.find((field) => field.name === name)?.label;
    const message = messageOf(thrown);
    setOutcome({
      values,
      error: message.startsWith(`${name}:`) && label ? label + message.slice(name.length) : message,
    });
    const culprit = form.current?.elements.namedItem(name);
    if (!(culprit instanceof HTMLElement)) return;
    culprit.closest('details')?.setAttribute('open', '');
    culprit.focus();
  };
  const attempt = async (work: () => Promise<void>): Promise<void> => {
    setBusy(true);
    await checkFilledIn(type, source, values).then(work).catch(showRefusal);
    setBusy(false);
  };
  const test = async (): Promise<void> =>
    setOutcome({ values, result: await ask<typeof testReply>('POST', `${path}/test`, { body }) });
  const save = async (): Promise<void> => {
    await change('PUT', path, result?.channels ? { ...body, measures: measuresOf(result.channels) } : body);
    toast(source ? t('Saved.') : t('Added. Its meters appear with their first readings.'));
    go('/sources');
  };
  const submit = (event: Event): void => {
    event.preventDefault();
    if (!isBusy) attempt(result?.ok ? save : test);
  };
  const follow = ({ target }: Event): void => {
    const { name, value, type: kind, checked } = target as HTMLInputElement;
    if (name) setValues((before) => ({ ...before, [name]: kind === 'checkbox' ? String(checked) : value }));
  };
  const pick = (changes: Values): void => {
    setValues({ ...values, ...changes });
    setPicks(picks + 1);
  };

  const secretsHold = !isMoved(type, source, values);
  const savedState = (name: string): 'kept' | 'needed anew' | undefined => {
    if (!source?.secrets.includes(name)) return undefined;
    return secretsHold ? 'kept' : 'needed anew';
  };
  const draw = (fields: SourceField[]): VNode[] =>
    fields.map((field) => (
      <OptionField key={`${field.name} ${picks}`} field={field} values={values} saved={savedState(field.name)} />
    ));
  const { connection, login, main, more } = arrange(type, source, values);
  const saveLabel = source ? t('Save') : t('Add');
  return (
    <form ref={form} class="card source-form" onSubmit={submit} onInput={follow}>
      {!source && (
        <Field label={t('Name')} name="id" value={values.id} hint={t('Its meters are named after it.')} required />
      )}
      {draw(connection)}
      {login.length > 0 && (
        <Section title={'topic' in values ? 'Another broker' : 'It asks for a login'} isOpen={source?.secrets.length}>
          {draw(login)}
        </Section>
      )}
      {type.group === 'generic' && (
        <Picker
          values={values}
          receive={() => ask<typeof sampleReply>('POST', `${path}/sample`, { body }).catch(showRefusal)}
          onPick={pick}
        />
      )}
      {draw(main)}
      {more.length > 0 && (
        <Section title="More options" isOpen={false}>
          {draw(more)}
        </Section>
      )}
      {error && <Notice mood="bad">{error}</Notice>}
      {result?.needs_pairing && <Pairing path={path} body={body} onPaired={() => attempt(test)} />}
      {result && !result.needs_pairing && <Findings result={result} />}
      {result?.channels && (
        <ChannelRoles
          channels={result.channels}
          onChange={(channels) => setOutcome({ values, result: { ...result, channels } })}
        />
      )}
      <div class="actions">
        <a class="button" href="#/sources">
          {t('Cancel')}
        </a>
        {result?.ok === false && <Button label={t('Save anyway')} onClick={() => attempt(save)} />}
        <button type="submit" class="button primary" aria-busy={isBusy}>
          {result?.ok ? saveLabel : t('Test the connection')}
        </button>
      </div>
    </form>
  );
}

/** Which fields come before a message can be shown, which after it, and which are folded away. */
function arrange(
  type: SourceType,
  source: Source | undefined,
  values: Values,
): Record<'connection' | 'login' | 'main' | 'more', SourceField[]> {
  const isMain = ({ name, main }: SourceField): boolean =>
    main || source?.secrets.includes(name) === true || (name === 'rate_unit' && values.rate_path !== '');
  const fields = type.fields.filter(
    ({ name }) => name !== 'production_sign' || values.metric === 'solar_production' || values[name],
  );
  return {
    connection: fields.filter((field) => field.for_sample && field.main),
    login: fields.filter((field) => field.for_sample && !field.main),
    main: fields.filter((field) => !field.for_sample && isMain(field)),
    more: fields.filter((field) => !field.for_sample && !isMain(field)),
  };
}

/** What the browser's own check of a form does not cover. */
async function checkFilledIn(type: SourceType, source: Source | undefined, values: Values): Promise<void> {
  const open = type.fields.find(({ name, input, required }) => input === 'choice' && required && !values[name]);
  if (open) throw new ApiError(t('Choose a value for "{name}".', { name: open.label }), 400, open.name);
  if (source) return;
  const slug = slugOf(values.id);
  if (!slug) throw new ApiError(t('Enter a name with a letter from A to Z or a digit in it.'), 400, 'id');
  // PUT would change the source that has this name.
  const { sources } = await get<typeof sourcesReply>('/sources');
  if (sources.some((other) => slugOf(other.id) === slug))
    throw new ApiError(t('Another source has this name already.'), 409, 'id');
}
