import { Textarea } from '@mantine/core';
import { useState } from 'react';
import { PathInput } from './path-input.tsx';
import type { ControlledProps } from './rows-input.tsx';
import { parseExactJson } from '../../api/exact-json.ts';

export const formatTemplate = ({ template }: Record<string, unknown> = {}) =>
  template ? JSON.stringify(template, null, 2) : '';

export function parseTemplate(text: string): unknown {
  try {
    return text.trim() ? parseExactJson(text) : null;
  } catch (cause) {
    throw new Error('template: invalid JSON. Enclose each {{path}} placeholder in double quotes', { cause });
  }
}

/** Parses `text` as a JSON object. Returns undefined for invalid JSON, an array or a primitive. */
function parseTemplateObject(text: string) {
  try {
    const template = parseTemplate(text) ?? {};
    return typeof template === 'object' && !Array.isArray(template) ? template : undefined;
  } catch {
    return undefined;
  }
}

function addTemplateField(template: object, path: string) {
  const name = path
    .replace(/^data\./, '')
    .replaceAll('.*', '')
    .replaceAll('.', '_');
  return { ...template, [name in template ? path.replaceAll('.', '_') : name]: `{{${path}}}` };
}

export function TemplateInput({ value: text = '', onChange, ...rest }: ControlledProps<string>) {
  const [search, setSearch] = useState('');
  const template = parseTemplateObject(text);
  return (
    <>
      <PathInput
        label="Add a field to the body"
        placeholder={template ? 'Pick a field' : 'The template must be a JSON object for this'}
        disabled={!template}
        value={search}

        onChange={setSearch}
        onOptionSubmit={(path) => {
          onChange(formatTemplate({ template: addTemplateField(template ?? {}, path) }));
          // Autocomplete sets the input to the selected path after this callback, so clear it in a microtask.
          queueMicrotask(() => setSearch(''));
        }}
      />
      <Textarea
        {...rest}
        label="Template"
        description="The JSON to send for each event, in place of the format. Rename and nest its keys as you like."
        placeholder={'{ "email": "{{data.email}}", "note": "Order {{data.name}}" }'}
        rows={6}
        resize="vertical"
        spellCheck={false}
        styles={{ input: { fontFamily: 'var(--mantine-font-family-monospace)' } }}
        value={text}
        onChange={(event) => onChange(event.currentTarget.value)}
      />
    </>
  );
}
