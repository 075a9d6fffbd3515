import { availableParallelism, cpus, loadavg } from 'node:os';

const SCENARIOS = [
  'throughput',
  'features',
  'budget',
  'points',
  'latency',
  'processes',
  'backfill',
  'crms',
  'crm-cpu',
  'verify',
  'idle',
  'tls',
  'quiet',
  'fleet',
  'month',
];

const selectedScenarios = process.argv.length > 2 ? process.argv.slice(2) : SCENARIOS;
if (!selectedScenarios.every((name) => SCENARIOS.includes(name))) {
  console.error(`Usage: npm run bench -- [${SCENARIOS.join('] [')}]`);
  process.exit(2);
}

let activeResources;
process.once('SIGINT', () =>
  Promise.resolve(activeResources?.disposeAsync()).finally(() => process.exit(130)),
);
console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}`);
for (const name of selectedScenarios) {
  await using resources = (activeResources = new AsyncDisposableStack());
  const { default: runScenario } = await import(`./scenarios/${name}.ts`);
  for (const { label, value, meetsTarget } of await runScenario(resources)) {
    console.log(`${meetsTarget ? 'ok  ' : 'MISS'}  ${label}: ${value}`);
    if (!meetsTarget) process.exitCode = 1;
  }
  console.log(`      load average of the last minute: ${loadavg()[0].toFixed(1)}`);
}
