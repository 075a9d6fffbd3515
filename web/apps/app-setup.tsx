import { Button, Code, CopyButton, Group, Stack, Text } from '@mantine/core';
import type { ReactNode } from 'react';
import type { AppSetup as Setup } from '../../src/install/apps/setup.ts';
import { useResource } from '../api/use-resource.ts';
import { CollapsibleSection } from '../forms/layout.tsx';
import { CodeBlock } from '../ui/code-block.tsx';
import { CopyField } from '../ui/copy-field.tsx';
import { QueryBoundary } from '../ui/query-boundary.tsx';
import { Notice } from '../ui/notice.tsx';

const FILE_NAME = 'shopify.app.toml';

function ConfigFile({ toml }: { toml: string }) {
  return (
    <>
      <Text>
        For records within seconds, and for Shopify’s privacy requests, the app needs its webhooks too. This
        file sets them and all of the above: save it, and run <Code>shopify app deploy</Code> beside it.
      </Text>
      <Group gap="xs">
        <Button
          component="a"
          variant="default"
          download={FILE_NAME}
          href={`data:application/toml;charset=utf-8,${encodeURIComponent(toml)}`}
        >
          Download {FILE_NAME}
        </Button>
        {isSecureContext && (
          <CopyButton value={toml}>
            {({ copied, copy }) => (
              <Button variant="default" onClick={copy}>
                {copied ? 'Copied' : 'Copy the file'}
              </Button>
            )}
          </CopyButton>
        )}
      </Group>
      <CollapsibleSection title="Show the file">
        <CodeBlock label={FILE_NAME}>{toml}</CodeBlock>
      </CollapsibleSection>
    </>
  );
}

/** Renders the app configuration to enter in Shopify, followed by `children`. */
export function AppSetup({ id, children }: { id: string; children?: ReactNode }) {
  const query = useResource<Setup>(`/apps/${id}/setup`);
  return (
    <Stack>
      <QueryBoundary query={query}>
        {({ appUrl, redirectUrl, scopes, webhookApiVersion, toml, warning }) => (
          <>
            {warning && (
              <Notice tone="warn" help="publicAddress" title="Shopify will not take these addresses">
                {warning}
              </Notice>
            )}
            <Text>In Shopify’s Dev Dashboard, release a version of the app with these values.</Text>
            <CopyField label="App URL" value={appUrl} />
            <CopyField label="Redirect URL" value={redirectUrl} />
            <CopyField label="Scopes" value={scopes} />
            <CopyField label="Webhooks API version" value={webhookApiVersion} />
            <ConfigFile toml={toml} />
          </>
        )}
      </QueryBoundary>
      {children}
    </Stack>
  );
}
