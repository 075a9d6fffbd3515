import { AppShell, Box, Burger, Button, Group, Text } from '@mantine/core';
import { useDisclosure } from '@mantine/hooks';
import { Outlet, ScrollRestoration, useLocation } from 'react-router';
import { useViewer } from '../api/viewer.ts';
import { Logo } from '../brand/logo.tsx';
import { PauseNotice } from '../installation/pause-notice.tsx';
import { ColorSchemeToggle } from '../ui/color-scheme-toggle.tsx';
import { ConnectionNotice } from '../ui/query-boundary.tsx';
import { DialogHost } from '../ui/dialog.tsx';
import { showErrorNotification } from '../ui/notify.ts';
import { Menu } from './menu.tsx';
import { signOut } from './session.ts';
import classes from './shell.module.css';

const handleSignOut = () =>
  void signOut().catch(() =>
    showErrorNotification('Sign-out request failed, so the session is still active. Try again.'),
  );

export function Shell({ name }: { name: string }) {
  const { readOnly } = useViewer();
  const { pathname } = useLocation();
  const [menuOpen, menu] = useDisclosure();
  return (
    <AppShell
      header={{ height: 56 }}
      navbar={{ width: 208, breakpoint: 'md', collapsed: { mobile: !menuOpen } }}
      padding={{ base: 'sm', sm: 'lg' }}
    >
      <a href="#content" className={classes.skip}>
        Skip to content
      </a>
      <AppShell.Header>
        <Group h="100%" px="md" gap="sm" wrap="nowrap">
          <Burger
            opened={menuOpen}
            onClick={menu.toggle}
            hiddenFrom="md"
            size="sm"
            aria-label="Menu"
            aria-expanded={menuOpen}
          />
          <Box flex={1}>
            <Logo />
          </Box>
          <Text c="dimmed" visibleFrom="sm" maw="24rem" truncate>
            {readOnly ? 'Read-only' : 'Signed in'}: {name}
          </Text>
          <ColorSchemeToggle />
          <Button variant="default" size="xs" onClick={handleSignOut}>
            Sign out
          </Button>
        </Group>
      </AppShell.Header>
      <AppShell.Navbar aria-label="Pages" className={classes.menu} data-closed={!menuOpen || undefined}>
        <Menu onSelect={menu.close} />
      </AppShell.Navbar>
      <AppShell.Main id="content">
        {/* Keying by pathname closes any dialog and resets page state on navigation. */}
        <Box key={pathname} maw="82rem" mx="auto">
          <ConnectionNotice />
          <PauseNotice />
          <Outlet />
          <DialogHost />
        </Box>
      </AppShell.Main>
      <ScrollRestoration />
    </AppShell>
  );
}
