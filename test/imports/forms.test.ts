import { expect, it } from 'vitest';
import { fileInForm } from '../../src/imports/form.ts';
import { runHub, TOKEN } from '../support/hub.ts';
import { days } from './support.ts';

function formOf(...parts) {
  const form = new FormData();
  for (const part of parts) form.append(...part);
  return form;
}

const file = ['file', new Blob([days(1, 3)]), 'Zähler.csv'];

it('takes a file whatever type its sender calls it, and from a form with its name', async () => {
  const { url } = await runHub();
  const send = async (body, type = undefined) => {
    const headers = { Authorization: `Bearer ${TOKEN}`, ...(type && { 'Content-Type': type }) };
    return (await fetch(`${url}/meterhouse/v1/imports?dry_run=true`, { method: 'POST', headers, body })).json();
  };
  for (const type of ['application/x-www-form-urlencoded', 'application/vnd.ms-excel', 'text/csv', 'application/json'])
    expect(await send(days(1, 3), type)).toMatchObject({ series: [{ total: 3 }] });
  expect(await send(formOf(file))).toMatchObject({ name: 'Zähler.csv', series: [{ total: 3 }] });
  const zone = ['timezone', 'Europe/Paris'];
  for (const form of [formOf(file, zone), formOf(zone, file), formOf(file, file)])
    expect((await send(form)).error.message).toContain('Options go in the query');
});

it('finds the file of a form wherever the network cuts it, and refuses one that is cut short', async () => {
  const sent = new Response(formOf(file));
  const bytes = Buffer.from(await sent.arrayBuffer());
  const textOf = async (chunks) => {
    const pieces = [];
    for await (const piece of fileInForm(chunks, sent.headers.get('content-type'), () => undefined)) pieces.push(piece);
    return Buffer.concat(pieces).toString();
  };
  for (let cut = 1; cut < bytes.length; cut++)
    expect(await textOf([bytes.subarray(0, cut), bytes.subarray(cut)])).toBe(days(1, 3));
  await expect(textOf([bytes.subarray(0, -30)])).rejects.toThrow('cut short');
});
