import { createBrowserRouter, Navigate } from 'react-router';
import { RouterProvider } from 'react-router/dom';
import { SUB_PATH } from '../api/client.ts';
import { ImportPage } from '../imports/import-page.tsx';
import { CallPage } from '../calls/call-page.tsx';
import { DestinationPage } from '../destinations/destination-page.tsx';
import { mountApp } from '../mount.tsx';
import { RecordPage } from '../records/records-page.tsx';
import { ShopPage } from '../shops/shop-page.tsx';
import { AllShopsGuard, CrashPage, NotFoundPage } from './error-pages.tsx';
import { MENU } from './pages.tsx';
import { SignInPage } from './sign-in-page.tsx';
import { SignedIn } from './signed-in.tsx';

// The trailing slash is required, because a proxy may forward only paths below the sub-path.
const basename = `${SUB_PATH}/`;

// Rewrite the URL to start with `basename` if it bypasses the proxy or omits the trailing slash.
if (!location.pathname.startsWith(basename)) {
  const path = location.pathname === SUB_PATH ? '/' : location.pathname;
  history.replaceState(null, '', SUB_PATH + path + location.search + location.hash);
}

const listMenuRoutes = (isGuarded: boolean) =>
  Object.values(MENU)
    .flat()
    .filter(({ requiresAllShops = false }) => requiresAllShops === isGuarded)
    .map(({ path, page }) => ({ path, Component: page }));

const router = createBrowserRouter(
  [
    { path: '/sign-in', Component: SignInPage, ErrorBoundary: CrashPage },
    {
      Component: SignedIn,
      ErrorBoundary: CrashPage,
      children: [
        ...listMenuRoutes(false),
        {
          Component: AllShopsGuard,
          children: [
            ...listMenuRoutes(true),
            { path: '/imports/:id', Component: ImportPage },
            { path: '/calls/:id', Component: CallPage },
            { path: '/triggers', element: <Navigate to="/calls?tab=external-triggers" replace /> },
          ],
        },
        { path: '/shops/:domain', Component: ShopPage },
        { path: '/records/:id', Component: RecordPage },
        { path: '/destinations/:id', Component: DestinationPage },
        { path: '*', Component: NotFoundPage },
      ],
    },
  ],
  { basename },
);

mountApp(<RouterProvider router={router} />);
