import { Stack, Tabs } from '@mantine/core';
import type { ReactNode } from 'react';

interface Props {
  /** The panels, keyed by tab name. Only the selected panel is mounted, so the others fetch no data. */
  panels: Record<string, ReactNode>;
  selectedTab: string | null;
  onSelect: (name: string | null) => void;
}

export function TabPanels({ panels, selectedTab, onSelect }: Props) {
  const tabs = Object.entries(panels).map(([name, panel]) => ({
    name,
    panel,
    value: name.toLowerCase().replaceAll(' ', '-'),
  }));
  const current = tabs.find(({ value }) => value === selectedTab) ?? tabs[0];
  return (
    <Tabs value={current?.value} onChange={onSelect} keepMounted={false}>
      <Tabs.List>
        {tabs.map(({ name, value }) => (
          <Tabs.Tab key={value} value={value} px={{ base: 6, xs: 'sm' }}>
            {name}
          </Tabs.Tab>
        ))}
      </Tabs.List>
      {tabs.map(({ value, panel }) => (
        <Tabs.Panel key={value} value={value} pt="lg">
          <Stack gap="lg">{panel}</Stack>
        </Tabs.Panel>
      ))}
    </Tabs>
  );
}
