import { Anchor, type AnchorProps } from '@mantine/core';
import type { ReactNode } from 'react';
import { Link as RouterLink } from 'react-router';

export function Link(props: AnchorProps & { to: string; onClick?: () => void; children: ReactNode }) {
  return <Anchor component={RouterLink} {...props} />;
}
