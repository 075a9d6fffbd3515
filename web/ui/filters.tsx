import { NativeSelect, TextInput } from '@mantine/core';
import { useDebouncedCallback } from '@mantine/hooks';
import { IconCornerDownLeft, IconSearch } from '@tabler/icons-react';
import { useState } from 'react';

interface Filter {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

/** Renders a select filter. The empty value disables the filter. */
export function ChoiceFilter({
  label,
  value,
  onChange,
  options,
}: Filter & { options: { value: string; label: string }[] }) {
  return (
    <NativeSelect
      aria-label={label}
      value={value}
      onChange={(event) => onChange(event.currentTarget.value)}
      data={[{ value: '', label: `Any ${label.toLowerCase()}` }, ...options]}
    />
  );
}

interface SearchProps extends Filter {
  width?: string;
  /** If true, applies the filter while typing. Otherwise it is an exact match, applied on Enter, blur or clear. */
  asYouType?: boolean;
}

export function SearchFilter({ label, value, onChange, width = '15rem', asYouType }: SearchProps) {
  // `draft` is set only while the input is focused, so that navigation can change `value`.
  const [draft, setDraft] = useState<string>();
  const applyFilter = (text: string) => {
    if (text.trim() !== value) onChange(text.trim());
  };
  const applyFilterDebounced = useDebouncedCallback(applyFilter, 250);
  return (
    <TextInput
      type="search"
      aria-label={label}
      placeholder={label}
      maxLength={255}
      value={draft ?? value}
      flex={`1 1 calc(${width} * 0.5)`}
      maw={width}
      rightSection={!asYouType && <IconCornerDownLeft size={14} aria-hidden />}
      leftSection={<IconSearch size={16} aria-hidden />}
      onChange={({ currentTarget: { value: text } }) => {
        setDraft(text);
        if (asYouType) applyFilterDebounced(text);
        else if (!text) applyFilter(text);
      }}
      onBlur={({ currentTarget }) => {
        applyFilterDebounced.cancel();
        applyFilter(currentTarget.value);
        setDraft(undefined);
      }}
      onKeyDown={({ key, currentTarget }) => {
        if (key === 'Enter') applyFilter(currentTarget.value);
      }}
    />
  );
}
