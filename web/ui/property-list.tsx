import { Box, SimpleGrid, Text } from '@mantine/core';
import type { ReactNode } from 'react';

/** Renders labeled values as a description list, omitting null, undefined and false. */
export function PropertyList({ of }: { of: Record<string, ReactNode> }) {
  const properties = Object.entries(of).filter(([, value]) => (value ?? false) !== false);
  return (
    <SimpleGrid component="dl" m={0} minColWidth="7.5rem" autoFlow="auto-fit" verticalSpacing="sm">
      {properties.map(([name, value]) => (
        <div key={name}>
          <Text component="dt" size="xs" c="dimmed">
            {name}
          </Text>
          <Box component="dd" m={0}>
            {value}
          </Box>
        </div>
      ))}
    </SimpleGrid>
  );
}
