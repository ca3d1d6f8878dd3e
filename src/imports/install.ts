import type { Services } from '../services.ts';
import type { Costs } from '../tariffs/costs.ts';

export async function installImports(_services: Services, _uses: { costs: Costs }): Promise<void> {}
