import { Button, Container } from '@mantine/core';
import { Outlet } from 'react-router';
import { useViewer } from '../api/viewer.ts';
import { Empty } from '../ui/empty.tsx';
import { Link } from '../ui/link.tsx';
import { Notice } from '../ui/notice.tsx';
import { Page } from './page.tsx';

export function NotFoundPage({ reason = 'There is no page at this address.' }: { reason?: string }) {
  return (
    <Page title="Not found">
      <Empty title={reason}>
        <Link to="/">Go to the fleet</Link>
      </Empty>
    </Page>
  );
}

/** Renders its child routes only for a viewer who can access all shops. */
export function AllShopsGuard() {
  if (!useViewer().isScoped) return <Outlet />;
  return <NotFoundPage reason="This page needs a key for all shops." />;
}

export function CrashPage() {
  const reloadButton = (
    <Button variant="default" onClick={() => location.reload()}>
      Reload
    </Button>
  );
  return (
    <Container component="main" size="sm" pt="16vh">
      <Notice tone="bad" title="This page could not be shown" action={reloadButton}>
        Tidemark may have been upgraded since the page was opened. Polling and deliveries are not affected.
      </Notice>
    </Container>
  );
}
