import { Button, CopyButton, Group, TextInput } from '@mantine/core';

export function CopyField({ label, value, about }: { label: string; value: string; about?: string }) {
  return (
    <Group gap="xs" align="end" wrap="nowrap">
      <TextInput
        flex={1}
        readOnly
        label={label}
        description={about}
        value={value}
        onFocus={(event) => event.currentTarget.select()}
        styles={{ input: { fontFamily: 'var(--mantine-font-family-monospace)' } }}
      />
      {/* The Clipboard API is available only in secure contexts. */}
      {isSecureContext && (
        <CopyButton value={value}>
          {({ copied, copy }) => (
            <Button variant="default" onClick={copy}>
              {copied ? 'Copied' : 'Copy'}
            </Button>
          )}
        </CopyButton>
      )}
    </Group>
  );
}
