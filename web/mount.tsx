import '@mantine/core/styles.css';
import '@mantine/notifications/styles.css';
import './brand/palette.css';
import { MantineProvider } from '@mantine/core';
import { Notifications } from '@mantine/notifications';
import { QueryClientProvider } from '@tanstack/react-query';
import { type ReactNode, StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { queryClient } from './api/use-resource.ts';
import { resolveCssVariables, theme } from './brand/theme.ts';

/** Mounts `page` at #root with the providers shared by the operator and merchant apps. */
export function mountApp(page: ReactNode) {
  const root = document.getElementById('root');
  if (!root) throw new Error('Cannot mount the app: no element with id "root" in the document.');
  createRoot(root).render(
    <StrictMode>
      <MantineProvider theme={theme} cssVariablesResolver={resolveCssVariables} defaultColorScheme="auto">
        <QueryClientProvider client={queryClient}>
          {/* A bottom position would cover form buttons and pagination controls. */}
          <Notifications limit={3} position="top-center" />
          {page}
        </QueryClientProvider>
      </MantineProvider>
    </StrictMode>,
  );
}
