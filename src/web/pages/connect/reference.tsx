import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { z } from 'zod';
import { urlOf } from '../../data/api.ts';
import { Field } from '../../ui/fields.tsx';
import { Icon } from '../../ui/icon.tsx';
import { Card, Chip, Fetched } from '../../ui/layout.tsx';
import { t } from '../../words/words.ts';

interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  enum?: unknown[];
  properties?: Record<string, Schema>;
  required?: string[];
  items?: Schema;
  oneOf?: Schema[];
  anyOf?: Schema[];
  allOf?: Schema[];
}

type Content = { content?: Record<string, { schema?: Schema }> };

interface Operation {
  summary: string;
  description?: string;
  security: { token: string[] }[];
  parameters?: { name: string; required?: boolean; description?: string; schema: Schema }[];
  requestBody?: Content;
  responses: Record<string, Content>;
}

interface OpenApi {
  paths: Record<string, Record<string, Operation>>;
  components: { schemas: Record<string, Schema> };
}

const MOST_VALUES_IN_LINE = 12;

function resolved(schema: Schema, api: OpenApi): Schema {
  if (schema.$ref) return resolved(api.components.schemas[schema.$ref.split('/').at(-1) ?? ''], api);
  return schema.allOf ? Object.assign({}, ...schema.allOf.map((part) => resolved(part, api))) : schema;
}

function typeOf(given: Schema, api: OpenApi): string {
  const schema = resolved(given, api);
  const choices = schema.oneOf ?? schema.anyOf;
  if (choices) return [...new Set(choices.map((choice) => typeOf(choice, api)))].join(' | ');
  if (schema.enum && schema.enum.length <= MOST_VALUES_IN_LINE) return schema.enum.map(String).join(' | ');
  return schema.items ? `[${typeOf(schema.items, api)}]` : [schema.type ?? 'any'].flat().join(' | ');
}

/** Backticks mark code. The text stays text. */
function Prose({ text }: { text: string }): VNode {
  return <>{text.split('`').map((part, index) => (index % 2 ? <code key={index}>{part}</code> : part))}</>;
}

function Shape({ schema: given, api }: { schema: Schema; api: OpenApi }): VNode | null {
  const { items, oneOf, anyOf, properties, required, enum: values = [] } = resolved(given, api);
  if (values.length > MOST_VALUES_IN_LINE)
    return (
      <details>
        <summary>{t('Values')}</summary>
        <code class="quiet">{values.join(', ')}</code>
      </details>
    );
  if (items) return <Shape schema={items} api={api} />;
  const choices = oneOf ?? anyOf;
  if (choices)
    return (
      <>
        {choices.map((choice, index) => (
          <Shape key={index} schema={choice} api={api} />
        ))}
      </>
    );
  if (!properties) return null;
  return (
    <ul class="shape" lang="en">
      {Object.entries(properties).map(([name, schema]) => (
        <li key={name}>
          <code>
            <strong>{required?.includes(name) ? name : `${name}?`}</strong>
          </code>{' '}
          <code class="quiet">
            {typeOf(schema, api)}
            {schema.default !== undefined && ` = ${JSON.stringify(schema.default)}`}
          </code>{' '}
          <Prose text={schema.description ?? ''} />
          <Shape schema={schema} api={api} />
        </li>
      ))}
    </ul>
  );
}

function Route({
  method,
  path,
  operation,
  api,
}: {
  method: string;
  path: string;
  operation: Operation;
  api: OpenApi;
}): VNode {
  const [isOpen, setOpen] = useState(false);
  const { summary, description, security, parameters = [], requestBody, responses } = operation;
  const asked: Schema = {
    properties: Object.fromEntries(
      parameters.map((one) => [one.name, { description: one.description, ...one.schema }]),
    ),
    required: parameters.filter((one) => one.required).map(({ name }) => name),
  };
  const part = (title: string, { content }: Content = {}): VNode[] =>
    Object.entries(content ?? {}).map(([type, { schema = {} }]) => (
      <div key={type}>
        <h3>
          {title} <span class="quiet">{type}</span>
        </h3>
        <Shape schema={schema} api={api} />
      </div>
    ));
  return (
    <details class="section route" onToggle={(event) => setOpen(event.currentTarget.open)}>
      <summary>
        <code class={`method ${method}`}>{method.toUpperCase()}</code>
        <span class="grow" lang="en">
          <code>{path}</code> <span class="quiet">{summary}</span>
        </span>
        {security[0] && <Chip>{security[0].token[0]}</Chip>}
      </summary>
      {isOpen && (
        <div class="stack">
          {description && (
            <p lang="en">
              <Prose text={description} />
            </p>
          )}
          {parameters.length > 0 && (
            <div>
              <h3>{t('Parameters')}</h3>
              <Shape schema={asked} api={api} />
            </div>
          )}
          {part(t('Request'), requestBody)}
          {responses[204] ? <h3>{t('Answer')} 204</h3> : part(t('Answer'), responses[200])}
        </div>
      )}
    </details>
  );
}

export function Reference(): VNode {
  const [sought, seek] = useState('');
  const download = (
    <a class="button" href={urlOf('/openapi.json')} download="openapi.json">
      <Icon name="download" />
      OpenAPI
    </a>
  );
  return (
    <Card
      title={t('API reference')}
      note={t('Every route is under /meterhouse/v1. Whatever this dashboard does, a script can do.')}
      actions={download}
    >
      <Field label={t('Search')} onChange={seek} />
      <Fetched<z.ZodType<OpenApi, OpenApi>> path="/openapi.json" every={Infinity}>
        {(api) => {
          const routes = Object.entries(api.paths)
            .sort(([a], [b]) => a.localeCompare(b, 'en'))
            .flatMap(([path, methods]) =>
              Object.entries(methods).map(([method, operation]) => ({ method, path, operation })),
            )
            .filter(({ method, path, operation }) =>
              `${method} ${path} ${operation.summary}`.toLowerCase().includes(sought.trim().toLowerCase()),
            );
          if (routes.length === 0) return <p class="none">{t('No route matches.')}</p>;
          return (
            <div>
              {routes.map((route) => (
                <Route key={route.method + route.path} {...route} api={api} />
              ))}
            </div>
          );
        }}
      </Fetched>
    </Card>
  );
}
