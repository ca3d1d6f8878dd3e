import mqtt from 'mqtt';
import { onTestFinished } from 'vitest';

/** Subscribes to everything. `latest` has the newest payload by topic, and `messages` all of them in order. */
export async function watchBroker(url, options = {}) {
  const client = mqtt.connect(url, { reconnectPeriod: 100, ...options });
  onTestFinished(() => client.endAsync(true));
  const watcher = { client, latest: new Map(), messages: [] };
  client.on('error', () => {});
  client.on('message', (topic, payload, { retain }) => {
    const text = payload.toString();
    watcher.messages.push({ topic, text, retain });
    if (text) watcher.latest.set(topic, text);
    else watcher.latest.delete(topic);
  });
  await new Promise((resolve) => client.once('connect', resolve));
  await client.subscribeAsync('#');
  watcher.json = (topic) => JSON.parse(watcher.latest.get(topic) ?? 'null');
  watcher.stateOf = (meter, site = 'home') => watcher.json(`meterhouse/${site}/meter/${meter}/state`);
  watcher.documentOf = (meter, site = 'home') =>
    watcher.json(`homeassistant/device/meterhouse_${site}__meter__${meter}/config`);
  return watcher;
}

/** What a broker retains, by topic. A message sent after subscribing marks the end of the replay. */
export async function retainedBy(url, options = {}) {
  const { client, messages } = await watchBroker(url, options);
  const marker = `test/${Math.random()}`;
  await new Promise((resolve) => {
    client.on('message', (topic) => topic === marker && resolve(undefined));
    client.publish(marker, 'end');
  });
  await client.endAsync();
  return Object.fromEntries(messages.filter(({ retain }) => retain).map(({ topic, text }) => [topic, text]));
}
