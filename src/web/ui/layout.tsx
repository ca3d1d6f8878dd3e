import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import type { z } from 'zod';
import type { Reply } from '../data/api.ts';
import { may } from '../data/home.ts';
import { type Loading, useGet } from '../data/load.ts';
import { t } from '../words/words.ts';
import { Button } from './button.tsx';
import { Badge, Icon, type IconName } from './icon.tsx';

interface Titled {
  title: string;
  note?: ComponentChildren;
  actions?: ComponentChildren;
  children?: ComponentChildren;
}

export function Page({ title, note, actions, children }: Titled): VNode {
  useEffect(() => {
    document.title = `${title} – Meterhouse`;
  }, [title]);
  return (
    <>
      <div class="heading">
        <div>
          <h1>{title}</h1>
          {note && <p class="quiet">{note}</p>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </div>
      {children}
    </>
  );
}

export function Card({ title, note, actions, children, tone = '' }: Titled & { tone?: string }): VNode {
  return (
    <section class={`card ${tone}`} aria-label={title}>
      <div class="heading">
        <div>
          <h2>{title}</h2>
          {note && <p class="quiet">{note}</p>}
        </div>
        {actions && <div class="actions">{actions}</div>}
      </div>
      {children}
    </section>
  );
}

export function Empty({ icon, children }: { icon: IconName; children: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <Badge icon={icon} />
      <p>{children}</p>
    </div>
  );
}

type Mood = 'good' | 'warn' | 'bad' | 'plain';

export function Notice({ mood, children }: { mood: Mood; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${mood}`} role={mood === 'bad' ? 'alert' : 'status'}>
      {mood !== 'plain' && <Icon name={mood === 'good' ? 'check' : 'warning'} />}
      <div>{children}</div>
    </div>
  );
}

export function Chip({ mood = 'plain', children }: { mood?: Mood; children: ComponentChildren }): VNode {
  return <span class={`chip ${mood}`}>{children}</span>;
}

/** Draws what was loaded, or says why there is nothing yet. */
export function Loaded<Data>({
  from,
  children,
}: {
  from: Loading<Data>;
  children(data: Data): ComponentChildren;
}): VNode {
  return (
    <>
      {from.error && (
        <Notice mood="bad">
          <span>{from.error}</span>
          <Button label={t('Try again')} onClick={from.retry} />
        </Notice>
      )}
      {from.data !== undefined ? (
        <div class="loaded" aria-busy={from.isStale}>
          {children(from.data)}
        </div>
      ) : (
        !from.error && <div class="skeleton" role="status" aria-busy="true" aria-label={t('Loading')} />
      )}
    </>
  );
}

export function Figure({
  label,
  note,
  children,
}: {
  label: string;
  note?: string;
  children: ComponentChildren;
}): VNode {
  return (
    <div class="figure">
      <dt>{label}</dt>
      <dd>{children}</dd>
      {note && <dd class="quiet">{note}</dd>}
    </div>
  );
}

interface RowProps {
  lead?: ComponentChildren;
  title: ComponentChildren;
  note?: ComponentChildren;
  /** At the end of the line. */
  children?: ComponentChildren;
}

/** An item of a `<ul class="rows">`. */
export function Row({ lead, title, note, children }: RowProps): VNode {
  return (
    <li class="row">
      <div class="row-main">
        {lead}
        <div>
          <div class="row-title">{title}</div>
          {note && <div class="quiet">{note}</div>}
        </div>
      </div>
      {children && <div class="actions">{children}</div>}
    </li>
  );
}

/** Every column but the first holds figures. */
export function Table({ label, head, rows }: { label: string; head: string[]; rows: ComponentChildren[][] }): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: what scrolls must be reachable by keyboard
    <div class="table" tabIndex={0}>
      <table aria-label={label}>
        <thead>
          <tr>
            {head.map((name, column) => (
              <th key={column} scope="col">
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map(([first, ...cells], index) => (
            <tr key={index}>
              <th scope="row">{first}</th>
              {cells.map((cell, column) => (
                <td key={column}>{cell}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}

export function Bar({ share, label }: { share: number | undefined; label: string }): VNode {
  return <progress max={1} aria-label={label} {...(share !== undefined && { value: share })} />;
}

export function Tabs({
  label,
  current,
  tabs,
}: {
  label: string;
  current: string;
  tabs: [href: string, name: string][];
}): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(([href, name]) => (
        <a key={href} href={href} aria-current={href === current ? 'page' : undefined}>
          {name}
        </a>
      ))}
    </nav>
  );
}

/** A list of rows, or what to say without any. */
export function Rows({ none, children }: { none?: string; children: VNode[] }): VNode | null {
  if (children.length > 0) return <ul class="rows">{children}</ul>;
  return none ? <p class="none">{none}</p> : null;
}

/** A card whose content only an administrator gets. For others it is not even asked for. */
export function AdminCard({ actions, children, ...card }: Titled): VNode {
  return (
    <Card {...card} actions={may('admin') && actions}>
      {may('admin') ? children : <p class="none">{t('Only an administrator can see or change this.')}</p>}
    </Card>
  );
}

/** Loads a route of the own API, and draws its answer. */
export function Fetched<Schema extends z.ZodType>({
  path,
  every,
  children,
}: {
  path: string;
  every?: number;
  children(data: Reply<Schema>): ComponentChildren;
}): VNode {
  return <Loaded from={useGet<Schema>(path, undefined, every)}>{children}</Loaded>;
}
