import { Checkbox, NativeSelect, TextInput } from '@mantine/core';
import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { ProviderField, ProviderView } from '../../src/destinations/describe-providers.ts';
import type { DestinationView } from '../../src/destinations/view.ts';
import { useResource } from '../api/use-resource.ts';
import { AmountInput, SecretInput } from '../forms/inputs.tsx';
import { CollapsibleSection } from '../forms/layout.tsx';
import { type Fields, toNumberOrNull } from '../forms/values.ts';

/** The only `kind` with a hand-written form. Other providers' forms are generated from their field definitions. */
export const WEBHOOK = 'webhook';

export const useProviders = (): UseQueryResult<{ data: ProviderView[] }> =>
  useResource('/destination-kinds', { refetchInterval: false, staleTime: Infinity });

/** Returns the provider whose `kind` is `name`, or undefined while loading. */
export const useProvider = (name: string) => useProviders().data?.data.find(({ kind }) => kind === name);

type Values = Record<string, unknown>;

/** Returns the provider's scalar fields. Fields of type `json` need a dedicated input. */
const getScalarFields = ({ fields }: ProviderView) => fields.filter(({ type }) => type !== 'json');

const getStoredValue = (destination: Values | undefined, field: ProviderField) =>
  field.secret ? null : (destination?.[field.name] ?? field.default);

export const getProviderFormValues = (kind: ProviderView, destination?: DestinationView): Values =>
  Object.fromEntries(
    getScalarFields(kind).map((field) => [
      field.name,
      getStoredValue(destination, field) ?? (field.type === 'boolean' ? false : ''),
    ]),
  );

function toSettingValue({ type, default: defaultValue }: ProviderField, value: unknown) {
  if (value === '') return defaultValue;
  return type === 'number' ? toNumberOrNull(value as number | string) : value;
}

export const toProviderSettings = (kind: ProviderView, values: Values): Values =>
  Object.fromEntries(
    getScalarFields(kind).map((field) => [field.name, toSettingValue(field, values[field.name])]),
  );

/** Returns the display values of the scalar settings, keyed by label. */
export const buildProviderProperties = (
  kind: ProviderView,
  destination: DestinationView,
): Record<string, ReactNode> =>
  Object.fromEntries(
    getScalarFields(kind).map((field) => {
      const value = getStoredValue(destination, field) as string | number | boolean | null;
      return [field.label, typeof value === 'boolean' ? (value ? 'Yes' : 'No') : value];
    }),
  );

interface Props {
  form: Fields<Values>;
  kind: ProviderView;
  isStored: boolean;
}

function ProviderInput({ form, field, isStored }: Omit<Props, 'kind'> & { field: ProviderField }) {
  const { name, label, help, type, choices, required, secret } = field;
  if (type === 'boolean')
    return <Checkbox label={label} description={help} {...form.getInputProps(name, { type: 'checkbox' })} />;
  const props = { label, description: help, required, ...form.getInputProps(name) };
  if (secret && isStored)
    return <SecretInput {...props} required={false} placeholder="Leave empty to keep the stored one" />;
  if (secret) return <SecretInput {...props} />;
  if (choices) return <NativeSelect data={choices} {...props} />;
  return type === 'number' ? <AmountInput {...props} /> : <TextInput autoComplete="off" {...props} />;
}

/**
 * Renders inputs from the provider's field definitions: required fields first, optional ones in a collapsed
 * section.
 */
export function ProviderFields({ kind, ...rest }: Props) {
  const renderInputs = (areRequired: boolean) =>
    getScalarFields(kind)
      .filter(({ required }) => required === areRequired)
      .map((field) => <ProviderInput key={field.name} field={field} {...rest} />);
  const optionalInputs = renderInputs(false);
  return (
    <>
      {renderInputs(true)}
      {optionalInputs.length > 0 && (
        <CollapsibleSection title={`More ${kind.label} settings`}>{optionalInputs}</CollapsibleSection>
      )}
    </>
  );
}
