import { type Phrase, t } from '../../words/words.ts';
import type { Draft } from './tariff-fields.tsx';

interface Template {
  title: Phrase;
  /** What to know while filling it in. */
  about: Phrase;
  /** The scheme's structure and its tax rates. Each price is left to the owner. */
  draft(): Draft;
}

const WINTER = [10, 11, 12, 1, 2, 3];
const SPOT = 'Pick the sensor with the spot price. Take the other prices from your contract, before tax.';
const CONTRACT = 'Take the prices from your contract, before tax, and remove what you do not pay.';

const vat = (percent: number): NonNullable<Draft['taxes']>[number] => ({ name: t('VAT'), percent });
const levy = (): NonNullable<Draft['taxes']>[number] => ({ name: t('Energy tax'), per_unit: undefined });

function netherlands(): Draft {
  return {
    currency: 'EUR',
    fixed_charges: [
      { name: t('Fixed charge'), per: 'month' },
      { name: t('Grid connection'), per: 'day' },
      { name: t('Tax reduction'), per: 'year' },
    ],
    taxes: [levy(), vat(21)],
    export_price: undefined,
  };
}

function tempo(): Draft['time_of_use'] {
  return ['Bleu', 'Blanc', 'Rouge'].flatMap((day_type) => [
    { name: `${day_type} HP`, day_type, from: '06:00', to: '22:00' },
    { name: `${day_type} HC`, day_type },
  ]);
}

export const TEMPLATES: Record<string, Template> = {
  netherlands: {
    title: 'Netherlands: netting until 2027',
    about:
      'Choose the last month of your contract year, and enter the tax reduction as a negative amount. From 1 January 2027 all export earns the credit per unit.',
    draft: () => ({ ...netherlands(), net_metering: { over: 'year', until: '2027-01-01' } }),
  },
  netherlands_2027: {
    title: 'Netherlands: from 2027',
    about: 'Take the prices from your contract, before tax. Enter the tax reduction as a negative amount.',
    draft: netherlands,
  },
  flanders: {
    title: 'Flanders: capacity tariff',
    about: CONTRACT,
    draft: () => ({
      currency: 'EUR',
      fixed_charges: [{ per: 'year' }],
      grid_fees: [{}],
      demand_charges: [{ name: t('Capacity charge'), minutes: 15, minimum_kw: 2.5, mean_of_months: 12, per: 'year' }],
      taxes: [levy(), vat(6)],
      export_price: undefined,
    }),
  },
  norway: {
    title: 'Norway: spot price and capacity steps',
    about: SPOT,
    draft: () => ({
      currency: 'NOK',
      price_entity: {},
      grid_fees: [
        { name: t('Grid fee, day'), days: 'weekdays', from: '06:00', to: '22:00' },
        { name: t('Grid fee, night') },
      ],
      demand_charges: [
        {
          name: t('Capacity charge'),
          minutes: 60,
          highest: 3,
          per: 'month',
          steps: [2, 5, 10, 15, 20, undefined].map((up_to) => ({ up_to })),
        },
      ],
      taxes: [levy(), vat(25)],
    }),
  },
  sweden: {
    title: 'Sweden: spot price and power charge',
    about: SPOT,
    draft: () => ({
      currency: 'SEK',
      price_entity: {},
      grid_fees: [{}],
      demand_charges: [
        {
          name: t('Demand charge'),
          minutes: 60,
          highest: 3,
          per: 'month',
          windows: [{ days: 'weekdays', from: '07:00', to: '20:00' }],
        },
      ],
      taxes: [levy(), vat(25)],
    }),
  },
  denmark: {
    title: 'Denmark: spot price and grid fees by season',
    about: SPOT,
    draft: () => ({
      currency: 'DKK',
      price_entity: {},
      grid_fees: [
        { name: t('Grid fee, night'), from: '00:00', to: '06:00' },
        { name: t('Grid fee, winter peak'), months: WINTER, from: '17:00', to: '21:00' },
        { name: t('Grid fee, winter'), months: WINTER },
        { name: t('Grid fee, peak'), from: '17:00', to: '21:00' },
        { name: t('Grid fee') },
      ],
      taxes: [levy(), vat(25)],
    }),
  },
  germany: {
    title: 'Germany: spot price and grid fees by time',
    about: SPOT,
    draft: () => ({
      currency: 'EUR',
      price_entity: {},
      grid_fees: [
        { name: t('Grid fee, night'), months: WINTER, from: '00:00', to: '06:00' },
        { name: t('Grid fee, peak'), months: WINTER, from: '17:00', to: '21:00' },
        { name: t('Grid fee') },
      ],
      taxes: [levy(), vat(19)],
    }),
  },
  france: {
    title: 'France: Tempo',
    about: "Pick the sensor with today's colour. Take the prices from your contract, before tax.",
    draft: () => ({ currency: 'EUR', day_type_starts: '06:00', time_of_use: tempo(), taxes: [levy(), vat(20)] }),
  },
  spain: {
    title: 'Spain: 2.0TD with solar',
    about:
      'For the contracted power, enter your kW times their daily price. Take the prices from your contract, before tax.',
    draft: () => ({
      currency: 'EUR',
      time_of_use: [
        { name: 'Punta', days: 'weekdays', from: '10:00', to: '14:00' },
        { name: 'Punta', days: 'weekdays', from: '18:00', to: '22:00' },
        { name: 'Llano', days: 'weekdays', from: '08:00', to: '24:00' },
        { name: 'Valle' },
      ],
      holidays: ['01-01', '01-06', '05-01', '08-15', '10-12', '11-01', '12-06', '12-08', '12-25'],
      fixed_charges: [
        { name: t('Fixed charge'), per: 'day' },
        { name: t('Contracted power'), per: 'day' },
        { name: t('Meter rent'), per: 'day' },
      ],
      taxes: [
        { name: t('Energy tax'), percent: 5.11269632, excludes: [t('Meter rent')] },
        { ...vat(21), compound: true },
      ],
      net_metering: { over: 'hour' },
      export_credit: { cap: 'energy', before_tax: true },
    }),
  },
  australia: {
    title: 'Australia: demand and controlled load',
    about: CONTRACT,
    draft: () => ({
      currency: 'AUD',
      fixed_charges: [{ name: t('Fixed charge'), per: 'day' }],
      demand_charges: [
        {
          name: t('Demand charge'),
          minutes: 30,
          months: [11, 12, 1, 2, 3, 6, 7, 8],
          windows: [{ from: '15:00', to: '21:00' }],
          per: 'day',
          resets: 'month',
        },
      ],
      extra_meters: [{}],
      taxes: [{ name: 'GST', percent: 10 }],
      export_price: undefined,
    }),
  },
};
