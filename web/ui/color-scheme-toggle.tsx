import { ActionIcon, useComputedColorScheme, useMantineColorScheme } from '@mantine/core';
import { IconMoon, IconSun } from '@tabler/icons-react';

export function ColorSchemeToggle() {
  const { setColorScheme } = useMantineColorScheme();
  const nextScheme = useComputedColorScheme() === 'dark' ? 'light' : 'dark';
  const Icon = nextScheme === 'dark' ? IconMoon : IconSun;
  return (
    <ActionIcon
      variant="default"
      size={30}
      aria-label={`Use the ${nextScheme} theme`}
      onClick={() => setColorScheme(nextScheme)}
    >
      <Icon size={16} aria-hidden />
    </ActionIcon>
  );
}
