import type { Change } from '../../config-file/apply.ts';
import type { FieldChange } from '../../config-file/resource.ts';
import { RESOURCE_TYPES } from '../../config-file/resources/registry.ts';

const ACTIONS: Record<Change['action'], { symbol: string; participle: string }> = {
  create: { symbol: '+', participle: 'created' },
  invite: { symbol: '+', participle: 'invited' },
  update: { symbol: '~', participle: 'updated' },
  remove: { symbol: '-', participle: 'removed' },
};

const formatValue = (name: string, value: unknown): string =>
  name === 'shops' && value === null ? 'all shops' : JSON.stringify(value);

function formatField({ name, isSecret, from, to }: FieldChange, { action }: Change): string {
  if (isSecret) return `${name}: ${action === 'update' ? '(changed, not shown)' : '(not shown)'}`;
  return `${name}: ${from === undefined ? '' : `${formatValue(name, from)} -> `}${formatValue(name, to)}`;
}

function formatChange(change: Change): string[] {
  const { action, list, name, fields, notes, secret, installUrl } = change;
  const details = [
    ...fields.map((field) => formatField(field, change)),
    ...notes,
    ...(secret ? [`Signing secret, shown this once: ${secret}`] : []),
    ...(installUrl ? [`Install link, shown this once: ${installUrl}`] : []),
  ];
  return [
    `${ACTIONS[action].symbol} ${action} ${RESOURCE_TYPES[list].noun} ${name ?? change.id ?? ''}`.trimEnd(),
    ...details.map((line) => `    ${line}`),
  ];
}

export function formatChanges(changes: Change[], isDryRun: boolean): string[] {
  if (changes.length === 0) return ['No changes.'];
  const counts = [...Map.groupBy(changes, ({ action }) => action)].map(
    ([action, { length }]) => `${length} ${isDryRun ? `to ${action}` : ACTIONS[action].participle}`,
  );
  const summary = `${counts.join(', ')}.`;
  return [
    ...changes.flatMap(formatChange),
    '',
    isDryRun ? `Dry run: ${summary} Nothing was changed.` : summary,
  ];
}
