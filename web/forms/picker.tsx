import { Select, type SelectProps, Text } from '@mantine/core';
import { useDebouncedValue } from '@mantine/hooks';
import { keepPreviousData } from '@tanstack/react-query';
import { type KeyboardEvent, useEffect, useEffectEvent, useState } from 'react';
import { type Query, appendQuery } from '../api/client.ts';
import { useResource } from '../api/use-resource.ts';

export interface Choice {
  value: string;
  label: string;
  detail: string;
}

export interface Suggestions<Item> {
  items: Item[];
  /** False while `items` are the results of an earlier search. */
  isCurrent: boolean;
}

/** Searches the list endpoint at `path` for `text`, debounced by 150 ms. */
export function useSuggestions<Item>(path: string, text: string, filter?: Query): Suggestions<Item> {
  const searchText = text.trim().slice(0, 255);
  const [search] = useDebouncedValue(searchText, 150);
  const { data, isPlaceholderData } = useResource<{ data: Item[] }>(
    appendQuery(path, { ...filter, search }),
    {
      placeholderData: keepPreviousData,
      refetchInterval: false,
    },
  );
  return {
    items: data?.data ?? [],
    isCurrent: search === searchText && data !== undefined && !isPlaceholderData,
  };
}

/** Returns the choices whose value or label is `text`, or all `choices` if there is none and `allowsPartial` is set. */
function findCandidates(choices: Choice[], text: string, allowsPartial: boolean) {
  const name = text.trim().toLowerCase();
  const exactMatches = choices.filter(({ value, label }) => value === name || label.toLowerCase() === name);
  return exactMatches.length === 0 && allowsPartial ? choices : exactMatches;
}

/**
 * Returns combobox props with which Enter selects the only choice that matches `text`, unless an option is
 * highlighted. It waits for the results of `text`, because Enter may precede them.
 */
export function useSelectOnEnter(
  text: string,
  { items, isCurrent }: Suggestions<Choice>,
  onSelect: (choice: Choice) => void,
  { allowsPartial = false } = {},
) {
  const [isOpen, setIsOpen] = useState(false);
  const [submission, setSubmission] = useState<{ text: string }>();
  const selectMatch = useEffectEvent((submittedText: string) => {
    const [choice, ...others] = findCandidates(items, text, allowsPartial);
    setSubmission(undefined);
    if (submittedText !== text || !choice || others.length > 0) return;
    onSelect(choice);
    setIsOpen(false);
  });
  useEffect(() => {
    if (!submission || !isCurrent) return;
    // Deferred, so that the selection does not update the form during this commit.
    const timer = setTimeout(() => selectMatch(submission.text));
    return () => clearTimeout(timer);
  }, [submission, isCurrent]);
  return {
    dropdownOpened: isOpen,
    onDropdownOpen: () => setIsOpen(true),
    onDropdownClose: () => setIsOpen(false),
    onKeyDownCapture({ key, currentTarget }: KeyboardEvent<HTMLElement>) {
      const listbox = document.getElementById(currentTarget.getAttribute('aria-controls') ?? '');
      if (key === 'Enter' && text.trim() && !listbox?.querySelector('[data-combobox-selected]'))
        setSubmission({ text });
    },
  };
}

export function OptionContent({ label, detail }: Partial<Choice>) {
  return (
    <div>
      <Text inherit>{label}</Text>
      <Text size="xs" opacity={0.8}>
        {detail}
      </Text>
    </div>
  );
}

export interface PickerProps extends Omit<SelectProps, 'value' | 'onChange'> {
  /** The selected value, or an empty string if there is no selection. */
  value?: string;
  onChange: (value: string) => void;
}

/**
 * Renders a select with server-side search for large lists. `useChoices` looks up options by name substring or by
 * value.
 */
export function Picker({
  useChoices,
  value = '',
  onChange,
  ...props
}: PickerProps & { useChoices: (text: string) => Suggestions<Choice> }) {
  const [search, setSearch] = useState('');
  const [lastSelected, setLastSelected] = useState<Choice>();
  const matchingChoice = [lastSelected, ...useChoices(value).items].find((choice) => choice?.value === value);
  const selected = value ? (matchingChoice ?? { value, label: value, detail: '' }) : undefined;
  const searchText = search === selected?.label ? '' : search;
  const searchResults = useChoices(searchText);
  const selectChoice = (choice: Choice | undefined) => {
    setLastSelected(choice);
    onChange(choice?.value ?? '');
  };
  const enterProps = useSelectOnEnter(searchText, searchResults, selectChoice, { allowsPartial: true });
  const choices = [
    ...(selected ? [selected] : []),
    ...searchResults.items.filter((choice) => choice.value !== value),
  ];
  const findChoice = (choiceValue: string | null) => choices.find((choice) => choice.value === choiceValue);
  // Results of the previous search remain during the debounce. Filter them so that none can be selected.
  const matchesSearch = (choice: Choice | undefined, text: string) =>
    `${choice?.label ?? ''} ${choice?.detail ?? ''}`.toLowerCase().includes(text.trim().toLowerCase());
  return (
    <Select
      searchable
      {...enterProps}
      allowDeselect={false}
      withCheckIcon={false}
      nothingFoundMessage="None matches"
      clearButtonProps={{ 'aria-label': 'Clear' }}
      {...props}
      data={choices}
      filter={({ options, search: text }) =>
        options.filter((option) => 'value' in option && matchesSearch(findChoice(option.value), text))
      }
      renderOption={({ option }) => <OptionContent {...findChoice(option.value)} />}
      value={value || null}
      onChange={(next) => selectChoice(findChoice(next))}
      onSearchChange={setSearch}
    />
  );
}

/** Returns the props for a `Picker` in a list's filter bar. */
export const getPickerFilterProps = (label: string) => ({
  'aria-label': label,
  placeholder: `Any ${label.toLowerCase()}`,
  clearable: true,
  flex: '1 1 10rem',
  maw: '15rem',
});
