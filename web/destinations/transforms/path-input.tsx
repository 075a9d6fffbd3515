import { Autocomplete, type AutocompleteProps } from '@mantine/core';
import type { Choices } from '../../../src/destinations/transforms/choices.ts';
import { useResource } from '../../api/use-resource.ts';

export type Field = Choices['data'][number];

const EMPTY_EVENT_FIELDS: Choices = { data: [], usualFilters: [] };

export const useEventFields = () =>
  useResource<Choices>('/event-fields', { refetchInterval: false, staleTime: Infinity }).data ??
  EMPTY_EVENT_FIELDS;

/** Returns the field that matches `path`. In field paths, `*` matches an array index and `NAME` a metafield name. */
export function findField(fields: Field[], path: string) {
  const segments = path.trim().split('.');
  return fields.find((field) => {
    const patternSegments = field.path.split('.');
    return (
      patternSegments.length === segments.length &&
      patternSegments.every(
        (segment, index) => segment === segments[index] || segment === '*' || segment === 'NAME',
      )
    );
  });
}

function getGroupLabel({ path, events }: Field) {
  if (!path.startsWith('data.')) return 'Every event';
  const resourceNames = [
    ...new Set(events.map((type) => (type === 'shop.digest' ? 'digest' : type.split('.')[0]))),
  ];
  return `Of ${resourceNames.join('s, ')}s`;
}

/** Renders an autocomplete input for an event field path. A selected path remains editable. */
export function PathInput(props: AutocompleteProps) {
  const fields = useEventFields().data;
  const data = [...new Set(fields.map(getGroupLabel))].map((group) => ({
    group,
    items: fields.filter((field) => getGroupLabel(field) === group).map(({ path }) => path),
  }));
  return (
    <Autocomplete
      placeholder="Pick or type a field"
      spellCheck={false}
      autoComplete="off"
      data={data}
      comboboxProps={{ keepMounted: false }}
      {...props}
    />
  );
}
