import { Anchor, Box, Stack, Text } from '@mantine/core';
import { NavLink } from 'react-router';
import { SUB_PATH } from '../api/client.ts';
import { useViewer } from '../api/viewer.ts';
import { useFleet } from '../fleet/use-fleet.ts';
import { HelpLink } from '../help/help-link.tsx';
import { formatCount } from '../text.ts';
import { getToneColor, getToneTint } from '../ui/tone.ts';
import { MENU } from './pages.tsx';
import classes from './shell.module.css';

function ErrorCountBadge({ count = 0 }: { count?: number }) {
  if (count === 0) return null;
  return (
    <Box
      component="span"
      ml="auto"
      px={7}
      bdrs="xl"
      fz="xs"
      fw={600}
      c={getToneColor('bad')}
      bg={getToneTint('bad', 11)}
    >
      {formatCount(count)}
    </Box>
  );
}

export function Menu({ onSelect }: { onSelect: () => void }) {
  const fleet = useFleet().data;
  const { isScoped } = useViewer();
  return (
    <Stack p="sm" gap="md" h="100%" style={{ overflowY: 'auto' }}>
      {Object.entries(MENU).map(([group, pages]) => (
        <div key={group}>
          <Text size="xs" c="dimmed" fw={600} px={10} mb={4}>
            {group}
          </Text>
          {pages
            .filter(({ requiresAllShops }) => !(isScoped && requiresAllShops))
            .map(({ path, name, icon: Icon, getErrorCount }) => (
              <NavLink key={path} to={path} className={classes.link} onClick={onSelect}>
                <Icon size={18} stroke={1.7} aria-hidden />
                {name}
                <ErrorCountBadge count={fleet && getErrorCount?.(fleet)} />
              </NavLink>
            ))}
        </div>
      ))}
      <Text size="xs" c="dimmed" mt="auto" px={10}>
        <HelpLink topic="contents">Manual</HelpLink> ·{' '}
        <Anchor href={`${SUB_PATH}/api/v1/openapi.json`}>OpenAPI</Anchor>
        <br />
        {fleet && `Version ${fleet.version}`}
      </Text>
    </Stack>
  );
}
