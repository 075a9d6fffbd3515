export const computePercentile = (values, fraction) =>
  values.toSorted((a, b) => a - b)[Math.ceil(values.length * fraction) - 1];

export const sumValues = (values) => values.reduce((total, value) => total + value, 0);

export const formatInteger = (value) => Math.round(value).toLocaleString('en');

/**
 * Returns the variable `BENCH_<name>`, or `defaultValue`. Example: `BENCH_SHOPS=5000 BENCH_MINUTES=2 npm run bench
 * -- fleet`.
 */
export const getSizeSetting = (name, defaultValue) => Number(process.env[`BENCH_${name}`] ?? defaultValue);

export async function measureSeconds(operation) {
  const startedAt = performance.now();
  await operation();
  return (performance.now() - startedAt) / 1000;
}

/** Creates one report line. `meetsTarget` defaults to true for a measurement without a target. */
export const createMeasurement = (label, value, meetsTarget = true) => ({ label, value, meetsTarget });
