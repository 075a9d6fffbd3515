import { Group, NativeSelect, type NumberInputProps } from '@mantine/core';
import { useState } from 'react';
import { AmountInput } from './inputs.tsx';

const UNITS = [
  { label: 'seconds', value: '1' },
  { label: 'minutes', value: '60' },
  { label: 'hours', value: '3600' },
];

type Amount = number | string;

const toSeconds = (amount: Amount, unit: number) => (amount === '' ? '' : Math.round(Number(amount) * unit));

function toLargestUnit(value: Amount = '') {
  const seconds = Number(value);
  const unit = UNITS.map((option) => Number(option.value)).findLast(
    (size) => seconds >= size && seconds % size === 0,
  );
  return unit ? { amount: seconds / unit, unit } : { amount: value, unit: 1 };
}

/** Renders a number input with a unit select, so that the unit is unambiguous. `value` is in seconds. */
export function DurationInput({ value, onChange, ...props }: NumberInputProps & { label: string }) {
  const [draft, setDraft] = useState(() => toLargestUnit(value));
  // Discard the draft if `value` changed externally, for example on a form reset.
  const { amount, unit } = toSeconds(draft.amount, draft.unit) === value ? draft : toLargestUnit(value);
  const updateDuration = (newAmount: Amount, newUnit: number) => {
    setDraft({ amount: newAmount, unit: newUnit });
    onChange?.(toSeconds(newAmount, newUnit));
  };
  return (
    <AmountInput
      {...props}
      value={amount}
      onChange={(newAmount) => updateDuration(newAmount, unit)}
      inputContainer={(input) => (
        <Group gap="xs" grow align="end" wrap="nowrap">
          {input}
          <NativeSelect
            aria-label={`Unit of ${props.label.toLowerCase()}`}
            data={UNITS}
            value={unit}
            onChange={({ currentTarget }) => updateDuration(amount, Number(currentTarget.value))}
          />
        </Group>
      )}
    />
  );
}
