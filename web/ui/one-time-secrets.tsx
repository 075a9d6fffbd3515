import { Button, Stack } from '@mantine/core';
import type { ReactNode } from 'react';
import { CopyField } from './copy-field.tsx';
import { closeDialog, openDialog } from './dialog.tsx';
import { Notice } from './notice.tsx';

/** Renders `secrets`, keyed by label, that the API returns only once. */
export function OneTimeSecrets({
  secrets,
  children,
}: {
  secrets: Record<string, string | null>;
  children?: ReactNode;
}) {
  return (
    <Stack>
      <Notice tone="warn" title="Copy this now">
        Tidemark will not show it again.
      </Notice>
      {Object.entries(secrets).map(
        ([label, value]) => value && <CopyField key={label} label={label} value={value} />,
      )}
      {children}
      <Button ml="auto" onClick={closeDialog}>
        Done
      </Button>
    </Stack>
  );
}

export function showSecret(title: string, { secret }: { secret: string }) {
  openDialog({ title, content: <OneTimeSecrets secrets={{ 'Signing secret': secret }} /> });
}
