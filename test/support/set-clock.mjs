// Loaded before the product, so that a test can move its clock.
import { readFileSync } from 'node:fs';

Date.now = () => Number(readFileSync(process.env.TEST_CLOCK_FILE, 'utf8'));
