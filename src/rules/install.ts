import type { HomeModel } from '../home/model.ts';
import type { Core } from '../homeassistant/core.ts';
import type { CoreLink } from '../homeassistant/link.ts';
import { HOUR, SECOND } from '../metering/time.ts';
import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';
import { notificationRoutes } from './api/notifications.ts';
import { awayRoutes, pauseRoutes, ruleRoutes } from './api/rules.ts';
import { webhookRoutes } from './api/webhooks.ts';
import { Away } from './away.ts';
import { giveDefaultRules } from './defaults.ts';
import { DeliveryQueue, type Recipient } from './delivery/queue.ts';
import { Webhooks } from './delivery/webhooks.ts';
import { showRules } from './entities.ts';
import { Notifier } from './notifications/notifier.ts';
import { Rules } from './rules.ts';
import { UsageCache } from './usage-cache.ts';
import { Watch } from './watch.ts';

/**
 * Delivers events to Home Assistant. They are retried across its restart, but expire, so that old ones do not trigger
 * automations.
 */
function eventBus(core: CoreLink): Recipient {
  return {
    maxAge: HOUR,
    longestPause: 10 * SECOND,
    async send({ payload }) {
      await core.fireEvent('meterhouse_rule', payload);
      return { isAccepted: true, result: 'fired.' };
    },
  };
}

export async function installRules(
  services: Services,
  { core, costs, homeModel }: { core: Core | undefined; costs: Costs; homeModel: HomeModel },
): Promise<Rules> {
  const { ledger, live, runtime, options } = services;
  const [away, cache] = [new Away(ledger, runtime.now), new UsageCache(ledger, costs)];
  const rules = new Rules({ ledger, live, costs, away, cache }, runtime.now);
  const webhooks = new Webhooks(services);
  const bus = core && new DeliveryQueue('home_assistant', eventBus(core), ledger, runtime);
  const notifier = core && new Notifier(services, core, rules);

  rules.events.on('storing', (notice) => {
    const payload = { ...notice, site: options.site };
    webhooks.offer(payload);
    bus?.enqueue(payload);
  });
  rules.events.on('notice', ({ rule, message }) => runtime.log.info(`Rule "${rule}": ${message}`));
  giveDefaultRules(rules, homeModel, runtime.now, runtime.log);
  showRules(rules, services.entities);
  ruleRoutes(services, rules);
  pauseRoutes(services, rules);
  awayRoutes(services, rules);
  webhookRoutes(services, webhooks, rules);
  notificationRoutes(services, { core, notifier, rules });

  services.run('output', webhooks);
  if (bus) services.run('output', bus);
  if (notifier) services.run('output', notifier);
  services.run('output', new Watch(rules, runtime));
  return rules;
}
