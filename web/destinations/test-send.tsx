import { Group, NativeSelect, Stack } from '@mantine/core';
import { useState } from 'react';
import type { TestSendView } from '../../src/destinations/test-send.ts';
import { RECORD_EVENT_TYPES } from '../../src/events/event-types.ts';
import { CollapsibleSection } from '../forms/layout.tsx';
import { formatMilliseconds } from '../text.ts';
import { ActionButton } from '../ui/action-button.tsx';
import { CodeBlock } from '../ui/code-block.tsx';
import { Notice } from '../ui/notice.tsx';

function TestResult({ result: { error, note, durationMs, request, response } }: { result: TestSendView }) {
  const headers = Object.entries(request.headers).map(([name, value]) => `${name}: ${value}`);
  return (
    <>
      <Notice
        tone={error ? 'bad' : 'good'}
        help={error ? 'retries' : undefined}
        title={error ?? 'The destination accepted the test event'}
      >
        {response ? `HTTP ${response.status}` : 'No response'} after {formatMilliseconds(durationMs)}
        {note && <div>{note}</div>}
      </Notice>
      {response?.body && <CodeBlock label="Response">{response.body}</CodeBlock>}
      <CollapsibleSection title="The request">
        <CodeBlock label="Request">
          {[`${request.method} ${request.url}`, ...headers, '', request.body].join('\n')}
        </CodeBlock>
      </CollapsibleSection>
    </>
  );
}

export function TestSend({ id }: { id: string }) {
  const [type, setType] = useState('');
  const [result, setResult] = useState<TestSendView>();
  return (
    <Stack gap="sm">
      <Group gap="xs" align="end">
        <NativeSelect
          label="Sample event"
          data={[{ value: '', label: 'One that it receives' }, ...RECORD_EVENT_TYPES]}
          value={type}
          onChange={(event) => setType(event.currentTarget.value)}
        />
        <ActionButton
          label="Send a test event"
          send={(api) => api.post<TestSendView>(`/destinations/${id}/test`, type ? { type } : {})}
          onDone={setResult}
        />
      </Group>
      {result && <TestResult result={result} />}
    </Stack>
  );
}
