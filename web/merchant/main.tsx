import { MemoryRouter } from 'react-router';
import { createApi, SUB_PATH } from '../api/client.ts';
import { ViewerContext } from '../api/viewer.ts';
import { mountApp } from '../mount.tsx';
import { appBridge, MerchantPage } from './merchant-page.tsx';

const api = createApi({ baseUrl: `${SUB_PATH}/api/v1/merchant`, getBearerToken: () => appBridge?.idToken() });

// Shopify signs the page URL, so tab and filter state is stored in a MemoryRouter.
mountApp(
  <MemoryRouter>
    <ViewerContext value={{ api, isOperator: false, readOnly: false, isScoped: true }}>
      <MerchantPage />
    </ViewerContext>
  </MemoryRouter>,
);
