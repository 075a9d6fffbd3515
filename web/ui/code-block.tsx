import { Code } from '@mantine/core';

export function CodeBlock({ label, children }: { label: string; children: string }) {
  return (
    <Code
      block
      role="group"
      aria-label={label}
      tabIndex={0}
      mah="22rem"
      bg="var(--page)"
      style={{ whiteSpace: 'pre-wrap', overflowWrap: 'anywhere' }}
    >
      {children}
    </Code>
  );
}
